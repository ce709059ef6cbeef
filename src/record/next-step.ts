// What a renewal does next, once no other instance holds the lease.
import type { Provider } from "../providers/provider.js";
import { refreshIsUserRoute } from "../providers/traits.js";
import { hasQuarantine, mayProbeAccessToken, type Probe } from "./probe.js";
import type { State } from "./state.js";
import { hasValidToken } from "./tokens.js";

/** Why a renewal runs. */
export type Trigger =
  /** A session starts, or is online again. The renewal makes a probe at most. */
  | "start"
  /** The token still works, so nothing is waited for and nothing is ended. */
  | "early"
  /** A call has no usable token. */
  | "needed"
  /** `refresh()` was called. */
  | "forced";

/** The token requests that a renewal can make. */
export type Attempt = "refresh" | "login" | Probe;

export type Step =
  | Attempt
  /** Stop, with no error. */
  | "stop"
  /** Fail with `auth-unavailable`. */
  | "back-off"
  /** Fail with `login-required`, but keep the token. */
  | "keep"
  /** Fail with `login-required`, and end the login. */
  | "end";

export interface Situation {
  trigger: Trigger;
  provider: Provider;
  /** The record when this renewal began, and now. */
  initial: State;
  state: State;
  now: number;
  isBackingOff: boolean;
  isQuarantineBackingOff: boolean;
  /** The session option `restore`. */
  restores: boolean;
  /** A renewal makes one probe and one automatic login at most. */
  mayProbe: boolean;
  mayLogIn: boolean;
}

/** A refresh route may be broken, or answer a revoked token with a bare 500. */
const FAILURES_BEFORE_LOGIN = 2;

export function canRefresh(provider: Provider, state: State): boolean {
  const { tokens, refused, bearer } = state;
  if (!provider.refresh || !tokens) return false;
  if (tokens.refresh_token) return true;
  return !refused && (!provider.needsRefreshToken || bearer === "works");
}

/** When every token has expired by the server's own figures, in Unix milliseconds. */
export function endOfLogin(provider: Provider, state: State): number {
  if (!state.tokens) return -Infinity;
  const { expires = Infinity, refreshExpires = Infinity } = state;
  // The `user` route can tell that a session is alive, but does not extend it.
  const isRenewable = canRefresh(provider, state) && !refreshIsUserRoute(provider);
  return isRenewable ? Math.max(expires, refreshExpires) : expires;
}

export function isLoginDue({ backoff }: State): boolean {
  return (backoff?.answered ?? 0) >= FAILURES_BEFORE_LOGIN;
}

function probeFor(it: Situation): Probe | undefined {
  const { trigger, provider, initial, state } = it;
  if (!it.mayProbe || it.isBackingOff || !provider.refresh) return undefined;

  // A back-off with no tokens shows that the probe at the start met an outage, so a call repeats it.
  const isRestoring = it.restores && (trigger === "start" || !!state.backoff);
  if (provider.cookie && !initial.tokens && (trigger === "forced" || isRestoring)) return "cookie";

  // A token that this same renewal has quarantined has only just been rejected.
  const isQuarantineDue = !!initial.quarantine && !it.isQuarantineBackingOff;
  if (isQuarantineDue && trigger !== "early" && hasQuarantine(state, it.now)) {
    return "quarantined token";
  }
  const mayUseAccessToken = mayProbeAccessToken(provider, state, trigger === "early");
  return mayUseAccessToken && trigger !== "start" ? "access token" : undefined;
}

/** The first rule that fits decides. */
export function nextStep(it: Situation): Step {
  const { trigger, initial, state, mayLogIn } = it;
  const probe = probeFor(it);
  if (trigger === "start") return probe ?? "stop";

  const wasAskedToWait = it.isBackingOff && state.backoff?.asked;
  if (mayLogIn && isLoginDue(state) && !wasAskedToWait) return "login";
  if (it.isBackingOff) return "back-off";
  if (canRefresh(it.provider, state)) return "refresh";
  if (probe) return probe;
  if (mayLogIn) return "login";
  if (trigger === "early") return "stop";

  // That `refresh()` has nothing to renew with says nothing against the access token.
  const wasJustRejected = state.refused && !initial.refused;
  if (trigger === "forced" && hasValidToken(state, it.now) && !wasJustRejected) return "keep";
  return "end";
}
