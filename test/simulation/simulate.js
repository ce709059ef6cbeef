import { lightGlobals } from "./light-globals.js";
import { recover } from "./recovery.js";
import { expectValidTokens, SCENARIOS } from "./scenarios.js";
import { perform } from "./steps.js";
import { timeline } from "./timeline.js";
import { createWorld } from "./world.js";

/** Runs one schedule, with `rolls` as its source of chance. Throws if a promise is broken. */
export async function simulate({ steps, scenario, ...setup }, rolls) {
  // The pages of a browser share its wall clock, and have Web Locks.
  if (setup.isBrowser) Object.assign(setup, { clocks: "same", hasPresence: true });
  const world = createWorld(setup, rolls);
  const uninstall = world.clock.install({ ...lightGlobals(), ...world.browser?.globals });
  try {
    while (world.instances.length < setup.instanceCount) world.startInstance();
    await world.finish(world.instances[0].login("alice"), "the first login");
    for (const step of steps) await perform(world, step);
    await recover(world);
    await expectValidTokens(world);
    if (scenario) await SCENARIOS[scenario.name](world, scenario.variant);
  } catch (error) {
    throw Object.assign(error, { timeline: () => timeline(world) });
  } finally {
    uninstall();
  }
}
