import { createBackend } from "./backend.js";
import { createBrowser } from "./browser/browser.js";
import { createFaults } from "./faults.js";
import { createHistory } from "./history.js";
import { startInstance } from "./instance.js";
import { createNetwork } from "./network.js";
import { createReferee, RULES } from "./referee/referee.js";
import { createScheduler } from "./scheduler.js";
import { createStorage } from "./storage.js";
import { createWaits } from "./waits.js";

const SKEWS = [0, 700, -2500, 45_000, -600_000, 7_200_000];

/** Puts the parts together. The clock's `install()` must come before anything runs. */
export function createWorld(setup, rolls) {
  const clock = createScheduler(rolls, () => referee.throwIfBroken());
  const history = createHistory(clock, (...entry) => referee.notify(...entry));
  const backend = createBackend(clock, setup);
  const faults = createFaults(clock);
  const storage = createStorage({ clock, faults, history }, setup);
  const fetchFor = (worker) => createNetwork(world, worker).tokenFetch;
  const browser = setup.isBrowser ? createBrowser({ clock, faults, history, fetchFor }) : undefined;
  const holdsSecret = () => storage.holdsSecret() || !!browser?.holdsSecret();
  const referee = createReferee(RULES, { clock, history, backend, setup, holdsSecret });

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
    ...createWaits(clock, referee),
  };
  return world;
}
