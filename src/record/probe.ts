// A probe is a refresh for a login that may exist, but is not known to. It differs from any other
// refresh in one way: its failure never ends a login, and fires no `login-required`.
import type { Failure } from "../providers/outcome.js";
import type { Provider } from "../providers/provider.js";
import { isRejection, isTransient } from "../replies/verdict.js";
import { backoffAfter, nextBackoff } from "./backoff.js";
import type { Backoff, State } from "./state.js";

/** What the probe shows the server. */
export type Probe =
  /** The browser's cookie, while the record has no tokens. */
  | "cookie"
  /** A refresh token whose rejection is unconfirmed. */
  | "quarantined token"
  /** The access token, where there is no refresh token. */
  | "access token";

const QUARANTINE_LIFE = 86_400_000;
/** The access token is probed once while it is still valid, and once when a new one is needed. */
const ACCESS_TOKEN_PROBES = 2;

export function hasQuarantine({ quarantine }: State, now: number): boolean {
  return !!quarantine && Math.abs(now - quarantine.at) < QUARANTINE_LIFE;
}

/** A start and `refresh()` may probe at once. For a call, the rejection itself starts the back-off. */
export function quarantineBackoff({ quarantine }: State, isForCall: boolean): Backoff | undefined {
  if (quarantine?.backoff || !isForCall) return quarantine?.backoff;
  return quarantine && nextBackoff("outage", undefined, quarantine.at);
}

export function mayProbeAccessToken(provider: Provider, state: State, isEarly: boolean): boolean {
  const { tokens, refused, bearer = 0 } = state;
  if (!provider.refresh || !provider.traits?.probesAccessToken) return false;
  // A token that a person put into a file is probed only while it is valid.
  if (!state.generation && !isEarly) return false;
  return !!tokens?.access_token && !refused && Number(bearer) < (isEarly ? 1 : ACCESS_TOKEN_PROBES);
}

/**
 * After an outage, the probe is made again. After a rejection it is not, except that a quarantined
 * token is probed until its rejection is confirmed.
 */
export function probeFailed(state: State, probe: Probe, failure: Failure, now: number): State {
  const { verdict } = failure;
  const next = { ...state, lease: undefined, detail: failure.message };
  if (probe === "access token") {
    const bearer = isTransient(verdict) ? Number(state.bearer ?? 0) + 1 : ACCESS_TOKEN_PROBES;
    return { ...next, bearer };
  }
  const quarantine = verdict === "revoked" ? undefined : state.quarantine;
  next.quarantine = quarantine && {
    ...quarantine,
    backoff: backoffAfter(failure, quarantine.backoff, now),
  };
  if (probe === "quarantined token") return next;
  // A visitor who has no cookie is the usual case, so that message is not kept.
  return isRejection(verdict)
    ? { ...next, detail: state.detail, backoff: undefined }
    : { ...next, backoff: backoffAfter(failure, state.backoff, now) };
}
