// Every way in which the record changes, other than by taking the claim.
import type { LoginRequiredReason } from "../errors.js";
import type { Failure, Success } from "../providers/outcome.js";
import type { User } from "../replies/user.js";
import { isRefused } from "../replies/verdict.js";
import { nextBackoff } from "./backoff.js";
import { compare, identityInGrant, identityOf, merge } from "./identity.js";
import { BEARER_TRIES } from "./next-step.js";
import type { Identity, State } from "./state.js";
import { keysIn, proofIn } from "./tokens.js";

/** New tokens as they arrived. Instants are in Unix milliseconds. */
export interface Delivery extends Success {
  at: number;
  expires: number | undefined;
  refreshExpires: number | undefined;
  user?: User | undefined;
  idToken?: string | undefined;
  /** Who it is if nothing better is known. It replaces no user on a renewal. */
  firstUser?: User | undefined;
  /** Names these tokens, and the login too if they begin one. */
  id: string;
}

/** How a login came about. */
export interface Origin extends Identity {
  explicit: boolean;
  browserSession?: string | undefined;
}

/** Pages may die one after another before they tidy up, so one key would not be enough. */
const REMEMBERED_KEYS = 4;

const keysToRemember = (state: State): string[] => keysIn(state).slice(-REMEMBERED_KEYS);

function withTokens(state: State, delivery: Delivery, lastRefreshToken?: string): State {
  const { grant, cookies, csrf, doubtsUser, at, expires, id } = delivery;
  return {
    tokens: {
      access_token: grant.access,
      refresh_token: grant.refresh ?? lastRefreshToken,
      expires_at: expires ? Math.floor(expires / 1000) : null,
    },
    issue: id,
    replaced: keysToRemember(state),
    logouts: state.logouts,
    loggedOutAt: state.loggedOutAt,
    issued: at,
    expires,
    refreshField: grant.refreshField ?? (lastRefreshToken && state.refreshField),
    cookies,
    csrf,
    user: delivery.user ?? delivery.firstUser,
    idToken: delivery.idToken,
    // Without a new figure it is unknown: a server may prolong a refresh token that it does not replace.
    refreshExpires: delivery.refreshExpires,
    doubtsUser: doubtsUser || undefined,
    cookieOnly: !grant.access || undefined,
  };
}

export function loggedIn(state: State, delivery: Delivery, origin: Origin): State {
  return {
    ...withTokens(state, delivery),
    ...merge(origin, identityInGrant(delivery.grant)),
    login: delivery.id,
    explicit: origin.explicit || undefined,
    browserSession: origin.browserSession,
  };
}

/**
 * Tokens from a refresh go on with the login that they renew. They begin a new one if they are
 * another user's, or if the request showed only the browser's cookie, which may be anybody's.
 */
export function renewed(state: State, delivery: Delivery): State {
  const { tokens: sent, cookies } = proofIn(state);
  const { browserSession } = state;
  const next = { ...withTokens(state, delivery, sent?.refresh_token), browserSession };
  const [before, after] = [identityOf(state), identityInGrant(delivery.grant)];
  const showedLogin = (state.tokens && !state.cookieChanged) || sent?.refresh_token || cookies;
  if (!showedLogin || compare(before, after) === "different") {
    return { ...next, ...merge({}, after), login: delivery.id, explicit: true };
  }
  const { login, explicit, doubtsUser } = state;
  const bearer = state.bearer === "works" ? state.bearer : undefined;
  const user = delivery.user ?? state.user ?? next.user;
  const idToken = next.idToken ?? state.idToken;
  return { ...next, ...merge(before, after), login, explicit, bearer, user, idToken, doubtsUser };
}

/** From now on a failure to renew by the access token counts like that of any refresh. */
export function bearerWorked(state: State, delivery: Delivery): State {
  return { ...renewed(state, delivery), bearer: "works" };
}

export function loggedOut(state: State, at: number, id: string): State {
  const { login, logouts = 0, refreshField } = state;
  const replaced = keysToRemember(state);
  return { issue: id, replaced, login, logouts: logouts + 1, loggedOutAt: at, refreshField };
}

/** Who was logged in stays known, so that held calls are not sent as somebody else. */
export function ended(state: State, reason: LoginRequiredReason): State {
  const { issue, login, explicit, logouts, loggedOutAt, refreshField, aside, detail } = state;
  const kept = { issue, login, explicit, logouts, loggedOutAt, refreshField, aside, detail };
  // The provider's own login may live on, and a sign-out needs this to end it.
  const { idToken } = state;
  // What a set-aside token needs if it works after all.
  const { user, bearer, csrf, browserSession } = aside ? state : ({} as State);
  return {
    ...kept,
    ...identityOf(state),
    replaced: keysToRemember(state),
    user,
    idToken,
    bearer,
    csrf,
    browserSession,
    ended: reason,
  };
}

const released = (state: State, { message }: Failure): State => ({
  ...state,
  claim: undefined,
  detail: message,
});

/** The refresh token is erased only on proof. The access token works on until it expires. */
export function refreshFailed(state: State, failure: Failure, now: number): State {
  const { tokens, cookies, backoff } = state;
  const { verdict, status } = failure;
  if (!isRefused(verdict)) {
    const counts = status !== undefined && verdict !== "rate-limit";
    const answered = counts ? (backoff?.answered ?? 0) + 1 : undefined;
    const next = { ...nextBackoff(backoff, now, failure), answered };
    return { ...released(state, failure), backoff: next };
  }
  return {
    ...released(state, failure),
    tokens: tokens && { ...tokens, refresh_token: undefined },
    aside: tokens && verdict === "doubtful" ? { tokens, cookies, at: now } : undefined,
    refused: true,
    backoff: undefined,
  };
}

export function setAsideFailed(state: State, failure: Failure, now: number): State {
  const { aside } = state;
  if (!aside || failure.verdict === "dead")
    return { ...released(state, failure), aside: undefined };
  const backoff = nextBackoff(aside.backoff, now, failure);
  return { ...released(state, failure), aside: { ...aside, backoff } };
}

/** It was a guess that the server takes the access token, so its failure ends nothing. */
export function bearerFailed(state: State, failure: Failure): State {
  const mayPass = failure.verdict === "outage" || failure.verdict === "rate-limit";
  const bearer = mayPass ? Number(state.bearer ?? 0) + 1 : BEARER_TRIES;
  return { ...released(state, failure), bearer };
}

/** That the browser has no cookie which restores a login is no news. */
export function restoreFailed(state: State, failure: Failure, now: number): State {
  if (isRefused(failure.verdict)) return { ...state, claim: undefined, backoff: undefined };
  return { ...released(state, failure), backoff: nextBackoff(state.backoff, now, failure) };
}

/** A refusal is the business of the realm whose credentials they are, and starts no back-off. */
export function loginFailed(state: State, failure: Failure, now: number): State {
  const backoff = isRefused(failure.verdict)
    ? state.backoff && { ...state.backoff, answered: undefined }
    : nextBackoff(state.backoff, now, failure);
  return { ...released(state, failure), backoff };
}
