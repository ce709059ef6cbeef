// SCHEDULES sets how many schedules to run, and SEED which. A failure prints its seed, and the
// shortest schedule found that breaks the same promise.
import fc from "fast-check";
import { rolls, SWEEP, schedule } from "./schedules.js";
import { simulate } from "./simulate.js";

const numRuns = Number(process.env.SCHEDULES ?? 1000);
const seed = Number(process.env.SEED ?? 1);

let firstFailure;

/** While a failure is being shortened, a schedule that fails in another way does not count. */
async function check(...input) {
  try {
    await simulate(...input);
  } catch (error) {
    firstFailure ??= error.message;
    if (error.message === firstFailure) throw error;
  }
}

const examples = SWEEP.map((it) => [it, [9]]);
const result = await fc.check(fc.asyncProperty(schedule, rolls, check), {
  numRuns: examples.length + numRuns,
  seed,
  examples,
  endOnFailure: process.env.SHORTEN === "no",
});
if (result.failed) {
  const { message, at, stack, timeline } = result.errorInstance;
  console.error(`${timeline()}\n`);
  console.error(at === undefined ? stack : `${message}, at ${at} ms`);
  console.error(`SEED=${seed}, schedule ${result.numRuns - examples.length}:`);
  console.error(JSON.stringify(result.counterexample[0]));
  process.exitCode = 1;
} else console.log(`${numRuns} schedules kept every promise (SEED=${seed}).`);
