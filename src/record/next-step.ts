// What a renewal does next, once no other realm holds the claim.

import type { Provider } from "../providers/provider.js";
import { providerTraits } from "../providers/traits.js";
import type { State } from "./state.js";
import { hasValidToken } from "./tokens.js";

export type Urgency =
  /** A session starts. It only tries a set-aside token or the cookie, and a refusal changes nothing. */
  | "start"
  /** The token still works, so nothing is waited for and nothing is ended. */
  | "early"
  /** A call has no usable token. */
  | "needed"
  /** `refresh()` was called. */
  | "forced";

/**
 * The token requests that a renewal can make. `restore` is a refresh by the cookie alone, and
 * `bearer` one by the access token, which the server is not yet known to take.
 */
export type Attempt = "set-aside" | "refresh" | "restore" | "bearer" | "login";

export type Step =
  | Attempt
  /** Stop, with no error. */
  | "leave"
  /** Fail with `auth-unavailable`. */
  | "back-off"
  /** Fail with `login-required`, but keep the token. */
  | "keep"
  /** Fail with `login-required`, and end the login. */
  | "end";

export interface Situation {
  urgency: Urgency;
  provider: Pick<Provider, "refresh" | "needsRefreshToken" | "cookie">;
  /** The record when this renewal began, and now. */
  initial: State;
  state: State;
  now: number;
  isBackingOff: boolean;
  isSetAsideBackingOff: boolean;
  hasCredentials: boolean;
  /** The session option `restore`. */
  restores: boolean;
  /** What this renewal has tried. Nothing but a refresh is tried twice. */
  tried: ReadonlySet<Attempt>;
}

const SET_ASIDE_LIFE = 86_400_000;
/** A refresh route may be broken, or answer a dead token with a bare 500. */
const FAILURES_BEFORE_LOGIN = 2;

/** One while the token is still valid, and one when it is needed. */
export const BEARER_TRIES = 2;

export function canRefresh(provider: Situation["provider"], state: State): boolean {
  const { tokens, refused, bearer } = state;
  if (!provider.refresh || !tokens) return false;
  if (tokens.refresh_token) return true;
  return !refused && (!provider.needsRefreshToken || bearer === "works");
}

export function mayTryBearer(
  provider: Situation["provider"],
  state: State,
  isEarly: boolean,
): boolean {
  const { tokens, refused, bearer = 0 } = state;
  if (!provider.refresh || !providerTraits.of(provider)?.triesBearer) return false;
  // A file whose token a person put there is left alone once that token is past use.
  if (!state.issue && !isEarly) return false;
  return !!tokens?.access_token && !refused && Number(bearer) < (isEarly ? 1 : BEARER_TRIES);
}

export function hasFreshSetAside({ aside }: State, now: number): boolean {
  return !!aside && Math.abs(now - aside.at) < SET_ASIDE_LIFE;
}

export function isLoginDue({ backoff }: State): boolean {
  return (backoff?.answered ?? 0) >= FAILURES_BEFORE_LOGIN;
}

function mayTrySetAside(it: Situation): boolean {
  // One that this very renewal has set aside has only just failed.
  const isAsked = (it.urgency === "start" || it.urgency === "forced") && !!it.initial.aside;
  const mustWait = it.isBackingOff || it.isSetAsideBackingOff || it.tried.has("set-aside");
  return isAsked && !mustWait && !!it.provider.refresh && hasFreshSetAside(it.state, it.now);
}

function mayRestore({ urgency, provider, initial, state, tried, restores }: Situation): boolean {
  if (!provider.cookie || !provider.refresh || initial.tokens) return false;
  if (tried.has("restore") || tried.has("set-aside")) return false;
  // A call goes on from where the start left off, if that met an outage.
  return urgency === "forced" || (restores && (urgency === "start" || !!state.backoff));
}

/** The first rule that fits decides. */
export function nextStep(it: Situation): Step {
  const { urgency, initial, state } = it;
  const mayLogIn = it.hasCredentials && !it.tried.has("login");
  if (mayTrySetAside(it)) return "set-aside";
  if (urgency === "start") return mayRestore(it) && !it.isBackingOff ? "restore" : "leave";

  const wasAskedToWait = it.isBackingOff && state.backoff?.asked;
  if (mayLogIn && isLoginDue(state) && !wasAskedToWait) return "login";
  if (it.isBackingOff) return "back-off";
  if (canRefresh(it.provider, state)) return "refresh";
  if (!it.tried.has("bearer") && mayTryBearer(it.provider, state, urgency === "early"))
    return "bearer";
  if (mayRestore(it)) return "restore";
  if (mayLogIn) return "login";
  if (urgency === "early") return "leave";

  // That `refresh()` has nothing to renew with says nothing against the token.
  const wasJustRefused = state.refused && !initial.refused;
  if (urgency === "forced" && hasValidToken(state, it.now) && !wasJustRefused) return "keep";
  return "end";
}
