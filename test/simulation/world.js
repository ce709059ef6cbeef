import { createBackend } from "./backend.js";
import { createBrowser } from "./browser/browser.js";
import { createFaults } from "./faults.js";
import { createHistory } from "./history.js";
import { startInstance } from "./instance.js";
import { createReferee } from "./referee/referee.js";
import { createScheduler } from "./scheduler.js";
import { createStorage } from "./storage.js";

const SKEWS = [0, 700, -2500, 45_000, -600_000, 7_200_000];
/** Longer than any chain of timeouts and leases that a schedule can cause, once faults are over. */
const PATIENCE = 120_000;

/** Puts the parts together. The clock's `install()` must come before anything runs. */
export function createWorld(setup, dice) {
  const clock = createScheduler(dice, () => referee.throwIfBroken());
  const history = createHistory(clock, (...entry) => referee.notify(...entry));
  const backend = createBackend(clock, setup);
  const faults = createFaults(clock);
  const storage = createStorage({ clock, faults, history }, setup);
  const browser = setup.isBrowser
    ? createBrowser({ clock, faults, backend, history, setup })
    : undefined;
  const holdsSecret = () => storage.holdsSecret() || !!browser?.holdsSecret();
  const referee = createReferee({ clock, history, backend, setup, holdsSecret });

  const world = {
    setup,
    clock,
    history,
    backend,
    faults,
    storage,
    browser,
    holdsSecret,
    instances: [],
    everyInstance: [],
    drawSkew: () => (setup.clocks === "same" ? 0 : SKEWS[clock.roll(SKEWS.length)]),
    startInstance() {
      const instance = startInstance(world, world.drawSkew());
      world.instances.push(instance);
      world.everyInstance.push(instance);
      return instance;
    },
    crash(instance) {
      instance.crash();
      browser?.pageClosed();
      world.instances.splice(world.instances.indexOf(instance), 1);
    },
    demand(holds, promise) {
      referee.demand(holds, promise);
      referee.throwIfBroken();
    },
    async waitUntil(isDone, what) {
      await clock.run(PATIENCE, isDone);
      world.demand(isDone(), `No hang: ${what} never settled`);
    },
    /** Runs the world until `promise` has a result. */
    async finish(promise, what) {
      const results = [];
      promise.then((result) => results.push(result));
      await world.waitUntil(() => results.length > 0, what);
      return results[0];
    },
  };
  return world;
}
