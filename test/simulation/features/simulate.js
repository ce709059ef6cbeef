import { lightGlobals } from "../light-globals.js";
import { PAST_BACKOFF } from "../recovery.js";
import { expectUserEverywhere, SCENARIOS, SETTLING_TIME } from "./scenarios.js";
import { perform } from "./steps.js";
import { timeline } from "./timeline.js";
import { createWorld } from "./world.js";

/** With memory storage each instance needs a login of its own, unless it can restore one. */
async function logInEverywhere(world) {
  const { mix, instances } = world;
  const needsOwn = mix.storage === "memory" && !mix.restore;
  for (const instance of needsOwn ? instances : instances.slice(0, 1)) {
    const { error } = await world.finish(instance.login("alice"), "a login");
    world.demand(!error, `A login with no faults failed: ${error}`);
    await world.clock.run(SETTLING_TIME / 5);
  }
}

/** Lets all that was begun settle. The referee then sees whom the open and the new instances run as. */
async function recover(world) {
  const { clock, history, backend } = world;
  const isOpen = ({ instance, endedAt }) => endedAt === Infinity && !instance.isDead;
  await world.waitUntil(
    () => !history.operations.some(isOpen),
    "a call or a method of the session",
  );
  await clock.run(SETTLING_TIME + PAST_BACKOFF);
  world.start();
  // From here on, tokens expire only when the schedule says so.
  backend.life &&= 3600;
  for (const isExpired of [false, true]) {
    if (isExpired) backend.expire();
    await world.finish(Promise.all(world.instances.map((it) => it.call())), "a call");
  }
  while (world.instances.length > 3) world.kill(world.instances[0]);
  await clock.run(PAST_BACKOFF);
}

/** Runs one schedule, with `rolls` as its source of chance. Throws if a promise is broken. */
export async function simulate(schedule, rolls) {
  const world = createWorld(schedule, rolls);
  const uninstall = world.clock.install({ ...lightGlobals(), ...world.browser?.globals });
  try {
    while (world.instances.length < schedule.instanceCount) world.start();
    await logInEverywhere(world);
    for (const step of schedule.steps) await perform(world, step);
    await recover(world);
    await logInEverywhere(world);
    await expectUserEverywhere(world, "alice", "An instance did not recover");
    await world.clock.run(SETTLING_TIME);
    await SCENARIOS[schedule.mix.scenario].run(world, schedule.variant);
  } catch (error) {
    throw Object.assign(error, { timeline: () => timeline(world) });
  } finally {
    uninstall();
  }
}
