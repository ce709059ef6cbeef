// Waiting, item by item, for the token endpoint, the storage or a circuit to come back.
import { ignore, sleep } from "../../wait.js";
import { isOutage, stopReasonOf } from "./causes.js";

export interface Wait {
  error: unknown;
  /** On the monotonic clock. */
  since: number;
}

/** The session's back-off and the circuit decide how often a server is really asked. */
const PAUSE = 1000;

/**
 * Tries `work`, which has just failed with `error`, until it meets no outage or `timeout` is over.
 * It is listed in `waits` meanwhile.
 */
export async function outlast<T>(
  error: unknown,
  work: () => T,
  { timeout, waits, signal }: { timeout: number; waits: Set<Wait>; signal: AbortSignal },
): Promise<T> {
  const wait = { error, since: performance.now() };
  const timeLeft = () => wait.since + timeout - performance.now();
  waits.add(wait);
  try {
    while (isOutage(stopReasonOf(wait.error)) && timeLeft() > 0) {
      await sleep(Math.min(PAUSE, timeLeft()), signal).catch(ignore);
      if (signal.aborted) break;
      try {
        return await work();
      } catch (thrown) {
        wait.error = thrown;
      }
    }
    throw wait.error;
  } finally {
    waits.delete(wait);
  }
}
