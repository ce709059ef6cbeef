/** Longer than any chain of timeouts and leases that a schedule can cause, once faults are over. */
const PATIENCE = 120_000;

/** Returns the functions with which a scenario waits for a result and checks it. */
export function createWaits(clock, referee) {
  function demand(holds, symptom) {
    referee.demand(holds, symptom);
    referee.throwIfBroken();
  }

  async function waitUntil(isDone, what) {
    await clock.run(PATIENCE, isDone);
    demand(isDone(), `No hang: ${what} never settled`);
  }

  /** Runs the simulation until `promise` has a result. */
  async function finish(promise, what) {
    const results = [];
    promise.then((result) => results.push(result));
    await waitUntil(() => results.length > 0, what);
    return results[0];
  }

  return { demand, waitUntil, finish };
}
