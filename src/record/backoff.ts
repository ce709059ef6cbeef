import type { Failure } from "../providers/outcome.js";
import type { Backoff, State } from "./state.js";

const FIRST_WAIT = 1000;
const LONGEST_WAIT = 30_000;
/** A mistaken `Retry-After` must not lock a session for years. */
const LONGEST_RETRY_AFTER = 86_400_000;

function causeOf(failure: Failure | undefined): Backoff["cause"] {
  if (failure?.verdict !== "outage" || failure.status !== undefined) return undefined;
  return failure.isOffline ? "offline" : "network";
}

/** The back-off after one more failure: twice as long as the last, or as the server asks. */
export function nextBackoff(last: Backoff | undefined, now: number, failure?: Failure): Backoff {
  const failures = last?.failures ?? 0;
  const retryAfter = failure?.retryAfter ?? 0;
  const duration = Math.max(
    Math.min(FIRST_WAIT * 2 ** failures, LONGEST_WAIT),
    Math.min(retryAfter, LONGEST_RETRY_AFTER),
  );
  const asked = retryAfter > 0 || undefined;
  return { failures: failures + 1, from: now, duration, asked, cause: causeOf(failure) };
}

/** For when the device is online again. */
export function withoutNetworkBackoff(state: State): State {
  return state.backoff?.cause ? { ...state, backoff: undefined } : state;
}

/**
 * How much of a back-off is left, if this realm has known of it for `knownFor` by its monotonic
 * clock. The wall clock alone will not do, since it may have been set back.
 */
export function timeLeft(backoff: Backoff | undefined, now: number, knownFor: number): number {
  if (!backoff) return 0;
  return Math.max(0, backoff.duration - Math.max(now - backoff.from, knownFor)) || 0;
}
