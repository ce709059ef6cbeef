import type { LoginRequiredReason } from "../errors.js";
import type { Failure, Success } from "../providers/outcome.js";
import { randomId } from "../random-id.js";
import { subjectOf } from "./identity.js";
import type { State } from "./state.js";

const LONGEST_BACKOFF = 30_000;
/** A mistaken `Retry-After` must not lock a session for years. */
const LONGEST_RETRY_AFTER = 86_400_000;

/**
 * A change that stores new tokens. `before` is what stays from the login they renew, or says what
 * kind of new login they are. The change gives the same state however often it runs.
 */
export function granted(
  grant: Success,
  before: State,
  defaultLifetime = Infinity,
): (current: State) => State {
  const issued = Date.now();
  // A token that looks expired on arrival says more about the clock than about the token.
  const untilInstant = Number(grant.instant) > issued ? Number(grant.instant) - issued : undefined;
  const lifetime = grant.lifetime ?? untilInstant ?? defaultLifetime;
  const expires = lifetime < 1e14 ? Math.round(issued + lifetime) : undefined;
  const state: State = {
    tokens: {
      access_token: grant.access,
      refresh_token: grant.refresh ?? before.tokens?.refresh_token,
      expires_at: expires ? Math.floor(expires / 1000) : null,
    },
    issue: randomId(),
    login: before.tokens ? before.login : randomId(),
    explicit: before.explicit,
    subject: subjectOf(grant.access) ?? before.subject,
    name: grant.name ?? before.name,
    issued,
    expires,
    refreshField: grant.refreshField ?? before.refreshField,
    cookies: grant.cookies,
    cookieOnly: !grant.access || undefined,
  };
  return ({ logouts }) => ({ ...state, logouts });
}

export function loggedOut(): (current: State) => State {
  const issue = randomId();
  return ({ login, logouts = 0 }) => ({ issue, login, logouts: logouts + 1 });
}

/** Who was logged in stays known, so that held calls are not sent as somebody else. */
export function ended(state: State, reason: LoginRequiredReason): State {
  const { issue, login, logouts, subject, name, detail } = state;
  return { issue, login, logouts, subject, name, detail, ended: reason };
}

/** Gives up the claim after a failure, and notes what other realms must not repeat. */
export function failed(state: State, failure: Failure, wasRefresh: boolean, from: number): State {
  const released = { ...state, claim: undefined, backoff: undefined, detail: failure.message };
  if (failure.code === "login-refused") {
    const tokens = state.tokens && { ...state.tokens, refresh_token: undefined };
    return wasRefresh ? { ...released, tokens, refused: true } : released;
  }
  const failures = state.backoff?.failures ?? 0;
  const duration = Math.max(
    Math.min(1000 * 2 ** failures, LONGEST_BACKOFF),
    Math.min(failure.retryAfter ?? 0, LONGEST_RETRY_AFTER),
  );
  return { ...released, backoff: { failures: failures + 1, from, duration } };
}
