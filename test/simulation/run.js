// SCHEDULES sets how many schedules to run, and SEED which. A failure prints its seed.
import fc from "fast-check";
import { simulate } from "./world.js";

const WEIGHTS = {
  expire: 8,
  call: 3,
  heldCall: 1,
  abortedCall: 1,
  refresh: 2,
  loginAlice: 2,
  loginBob: 2,
  logout: 2,
  revoke: 1,
  crash: 2,
  freeze: 2,
  outage: 1,
  storageDown: 1,
  hintsLost: 2,
  repliesLost: 1,
};

const step = fc.record({
  action: fc.constantFrom(...Object.entries(WEIGHTS).flatMap(([name, n]) => Array(n).fill(name))),
  target: fc.nat(11),
  pause: fc.oneof({ weight: 4, arbitrary: fc.nat(120) }, { weight: 1, arbitrary: fc.nat(6000) }),
  duration: fc.constantFrom(100, 900, 5000, 20_000),
});

const schedule = fc.record({
  realmCount: fc.integer({ min: 2, max: 4 }),
  life: fc.constantFrom(undefined, 8, 3600),
  credentials: fc.boolean(),
  presence: fc.boolean(),
  steps: fc.array(step, { minLength: 1, maxLength: 20, size: "max" }),
});

const numRuns = Number(process.env.SCHEDULES ?? 1000);
const seed = Number(process.env.SEED ?? 1);
const dice = fc.noShrink(fc.noBias(fc.nat(1e6)));
const delays = fc.array(dice, { minLength: 211, maxLength: 211 });

function* endlessly(list) {
  for (;;) yield* list;
}

// Too rare to leave to chance: a waiter is frozen through the outage that keeps the holder from
// storing its tokens. The sweep moves the outage across the whole renewal.
for (let pause = 0; pause <= 160; pause += 4) {
  const steps = [
    { action: "expire", target: 0, pause: 500 },
    { action: "storageDown", target: 0, pause, duration: 20_000 },
    { action: "freeze", target: 1, pause: 0, duration: 20_000 },
  ];
  await simulate({ realmCount: 2, steps }, endlessly([9]));
}

const result = await fc.check(
  fc.asyncProperty(schedule, fc.noShrink(delays), (it, rolls) => simulate(it, endlessly(rolls))),
  { numRuns, seed },
);
if (result.failed) {
  console.error(`${result.errorInstance.message}\nSEED=${seed}, schedule ${result.numRuns}:`);
  console.error(JSON.stringify(result.counterexample[0]));
  process.exitCode = 1;
} else console.log(`${numRuns} schedules kept every promise (SEED=${seed}).`);
