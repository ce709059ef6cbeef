// For Vitest tests of how long the package waits. The fake clock moves only when a test moves it,
// so the result does not depend on the machine's speed.
import { onTestFinished, vi } from "vitest";

/** Stops the clocks and the timers for this test. Returns a function that reads the fake clock. */
export function installFakeClock() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date", "performance"] });
  onTestFinished(() => vi.useRealTimers());
  const start = Date.now();
  return () => Date.now() - start;
}

/** Stops the clocks for this test, so that only `shiftClock` moves them. Timers run as usual. */
export function stopClock() {
  vi.useFakeTimers({ toFake: ["Date", "performance"] });
  onTestFinished(() => vi.useRealTimers());
}

/**
 * Fires the fake timers in order until `work` settles, and then settles as it did. The clock does
 * not wait for the network, so `work` must use a `fetch` that answers from memory.
 */
export async function runClockUntil(work) {
  let isSettled = false;
  Promise.allSettled([work]).then(() => (isSettled = true));
  while (!isSettled) await vi.advanceTimersByTimeAsync(1000);
  return work;
}
