// The one policy for holding requests back. Every back-off is stored in the record, so it binds
// all tabs and processes, and also sessions that live for one request.
import type { Failure } from "../providers/outcome.js";
import type { Backoff, State, Throttles } from "./state.js";

/** The first `free` failures cause no wait. After them it doubles from `first` up to `longest`. */
const SCHEDULES = {
  outage: { free: 0, first: 1000, longest: 30_000 },
  credentials: { free: 0, first: 30_000, longest: 3_600_000 },
  unauthorized: { free: 2, first: 30_000, longest: 30_000 },
  user: { free: 2, first: 5000, longest: 5000 },
};

type Schedule = keyof typeof SCHEDULES;

/** A mistaken `Retry-After` must not lock a session for years. */
const LONGEST_RETRY_AFTER = 86_400_000;

/** The wait after so many failures in a row. */
export function durationOf(schedule: Schedule, failures: number): number {
  const { free, first, longest } = SCHEDULES[schedule];
  return failures > free ? Math.min(first * 2 ** (failures - free - 1), longest) : 0;
}

/** The back-off after one more failure. */
export function nextBackoff(schedule: Schedule, last: Backoff | undefined, now: number): Backoff {
  const failures = (last?.failures ?? 0) + 1;
  return { failures, from: now, duration: durationOf(schedule, failures) };
}

function causeOf({ verdict, status, isOffline }: Failure): Backoff["cause"] {
  if (verdict !== "outage" || status !== undefined) return undefined;
  return isOffline ? "offline" : "network";
}

/** The back-off after a request has failed. The server may ask for a longer one. */
export function backoffAfter(failure: Failure, last: Backoff | undefined, now: number): Backoff {
  const next = nextBackoff("outage", last, now);
  const { retryAfter = 0 } = failure;
  return {
    ...next,
    duration: Math.max(next.duration, Math.min(retryAfter, LONGEST_RETRY_AFTER)),
    asked: retryAfter > 0 || undefined,
    cause: causeOf(failure),
  };
}

export function withThrottles(state: State, changes: Throttles): State {
  return { ...state, throttles: { ...state.throttles, ...changes } };
}

/** Ends the wait when the device is online again. The back-off stays, to show that a try is due. */
export function withoutNetworkBackoff(state: State): State {
  return state.backoff?.cause
    ? { ...state, backoff: { failures: 0, from: 0, duration: 0 } }
    : state;
}

/** A text that changes whenever one of the state's back-offs does. */
export function failureCounts({ backoff, quarantine, throttles }: State): string {
  const all = [backoff, quarantine?.backoff, ...Object.values(throttles ?? {})];
  return `${[!quarantine, backoff?.answered, ...all.map((it) => it?.failures)]}`;
}

/**
 * How much of a back-off is left, if this instance has known of it for `knownFor` by its monotonic
 * clock. The wall clock alone will not do, since it may have been set back.
 */
export function timeLeft(backoff: Backoff | undefined, now: number, knownFor: number): number {
  if (!backoff) return 0;
  return Math.max(0, backoff.duration - Math.max(now - backoff.from, knownFor)) || 0;
}
