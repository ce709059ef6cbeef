// How logins, renewals, logouts and their failures change the record.
import type { LoginRequiredReason } from "../errors.js";
import type { Failure, Success } from "../providers/outcome.js";
import { isRejection } from "../replies/verdict.js";
import { backoffAfter, nextBackoff, withThrottles } from "./backoff.js";
import { compare, identityOf, merge } from "./identity.js";
import type { Identity, State } from "./state.js";
import { keysIn, tokensToSend } from "./tokens.js";
import { type UserRules, userAfter } from "./user.js";

/** A token response that is ready to be stored. Instants are in Unix milliseconds. */
export interface NewTokens extends Success {
  /** Names this generation of tokens, and the login too if they begin one. */
  id: string;
  expires: number | undefined;
  refreshExpires: number | undefined;
  idToken: string | undefined;
  identity: Identity;
  rules: UserRules;
}

/** How a login came about. */
export type Origin = Identity & Pick<State, "explicit" | "browserSession" | "user">;

/** Pages may close one after another before they clean up the cache, so one key is not enough. */
const REMEMBERED_KEYS = 4;
/** A reply that may be an outage or a rejection counts as a rejection when it comes this often. */
const AMBIGUOUS_FAILURES = 3;

/** What every new generation takes over from the one before. */
function nextGeneration(state: State, generation: string | undefined): State {
  const { logouts, loggedOutAt } = state;
  return { generation, logouts, loggedOutAt, replaced: keysIn(state).slice(-REMEMBERED_KEYS) };
}

export function loggedIn(state: State, next: NewTokens, origin: Origin): State {
  const { tokenResponse, cookies, csrf, idToken, expires, refreshExpires, id } = next;
  const { access, refresh, refreshField } = tokenResponse;
  // An automatic login is only another way to renew, and must not reset the limit on renewals.
  const unauthorized = origin.explicit ? undefined : state.throttles?.unauthorized;
  return {
    ...nextGeneration(state, id),
    ...merge(origin, next.identity),
    tokens: {
      access_token: access,
      refresh_token: refresh,
      expires_at: expires ? Math.floor(expires / 1000) : null,
    },
    login: id,
    explicit: origin.explicit || undefined,
    browserSession: origin.browserSession,
    issued: next.receivedAt,
    expires,
    // Without a new figure it is unknown: a server may extend a refresh token that it does not replace.
    refreshExpires,
    refreshField,
    cookies,
    csrf,
    idToken,
    user: userAfter(next, next.rules, origin.user),
    doubtsUser: next.doubtsUser || undefined,
    cookieOnly: !access || undefined,
    throttles: unauthorized && { unauthorized },
  };
}

/**
 * Tokens from a refresh go on with the login that they renew. They begin a new one if they are
 * another user's, or if the request had only the browser's cookie, which may be anybody's.
 */
export function renewed(state: State, given: NewTokens): State {
  const { tokens: sent, cookies } = tokensToSend(state);
  const { login, explicit, doubtsUser, browserSession, user } = state;
  const {
    refresh = sent?.refresh_token,
    refreshField = sent?.refresh_token && state.refreshField,
  } = given.tokenResponse;
  const next = { ...given, tokenResponse: { ...given.tokenResponse, refresh, refreshField } };

  const identity = identityOf(state);
  const sentThisLogin = (state.tokens && !state.cookieChanged) || sent?.refresh_token || cookies;
  if (!sentThisLogin || compare(identity, next.identity) === "different") {
    return loggedIn(state, next, { explicit: true, browserSession });
  }
  return {
    ...loggedIn(state, next, { ...identity, browserSession, user }),
    login,
    explicit,
    doubtsUser,
    idToken: next.idToken ?? state.idToken,
    bearer: state.bearer === "works" ? state.bearer : undefined,
  };
}

export function loggedOut(state: State, at: number, id: string): State {
  const { login, logouts = 0, refreshField } = state;
  const next = nextGeneration(state, id);
  return { ...next, login, refreshField, logouts: logouts + 1, loggedOutAt: at };
}

/** Removes the tokens of a login that cannot go on. */
export function ended(state: State, reason: LoginRequiredReason): State {
  const { login, explicit, refreshField, quarantine, detail, throttles, idToken } = state;
  const { user, bearer, csrf, browserSession } = state;
  return {
    ...nextGeneration(state, state.generation),
    // The identity stays, so that held calls are not sent as somebody else.
    ...identityOf(state),
    // These are needed again if a probe of the quarantined token succeeds.
    ...(quarantine && { user, bearer, csrf, browserSession }),
    login,
    explicit,
    refreshField,
    quarantine,
    detail,
    throttles,
    // The provider's own login may live on, and a sign-out needs the ID token.
    idToken,
    ended: reason,
  };
}

/** The refresh token is erased only if it is known to be revoked. The access token works on. */
export function refreshFailed(state: State, failure: Failure, now: number): State {
  const { tokens, cookies, backoff } = state;
  const { verdict, status } = failure;
  const next = { ...state, lease: undefined, detail: failure.message };
  const counts = status !== undefined && verdict !== "rate-limit";
  const answered = counts ? (backoff?.answered ?? 0) + 1 : undefined;
  const isPersistent = verdict === "ambiguous" && Number(answered) >= AMBIGUOUS_FAILURES;
  if (!isRejection(verdict) && !isPersistent) {
    return { ...next, backoff: { ...backoffAfter(failure, backoff, now), answered } };
  }
  return {
    ...next,
    tokens: tokens && { ...tokens, refresh_token: undefined },
    quarantine: tokens && verdict !== "revoked" ? { tokens, cookies, at: now } : undefined,
    refused: true,
    backoff: undefined,
  };
}

/** A rejection holds back only these credentials, which `checksum` stands for. */
export function loginFailed(state: State, failure: Failure, checksum: number, now: number): State {
  const { backoff, throttles } = state;
  const next = { ...state, lease: undefined, detail: failure.message };
  if (!isRejection(failure.verdict)) {
    return { ...next, backoff: backoffAfter(failure, backoff, now) };
  }
  const credentials = { ...nextBackoff("credentials", throttles?.credentials, now), checksum };
  const withoutCount = backoff && { ...backoff, answered: undefined };
  return withThrottles({ ...next, backoff: withoutCount }, { credentials });
}
