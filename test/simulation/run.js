// SCHEDULES sets how many schedules to run, and SEED which. A failure prints its seed, and the
// shortest schedule found that breaks the same promise.
import fc from "fast-check";
import { rolls, SWEEP, schedule } from "./schedules.js";
import { simulate } from "./simulate.js";

const numRuns = Number(process.env.SCHEDULES ?? 1000);
const seed = Number(process.env.SEED ?? 1);

/** For the guards: a pattern for the one failure to look for, which is then not shortened. */
const symptom = process.env.SYMPTOM && new RegExp(process.env.SYMPTOM);

/** How many shorter schedules are tried after a failure. */
const MOST_SHRINKS = 500;

let firstFailure;
let shrinks = 0;

/** While a failure is being shortened, a schedule that fails in another way does not count. */
async function check(...input) {
  if (firstFailure && ++shrinks > MOST_SHRINKS) return;
  try {
    await simulate(...input);
  } catch (error) {
    if (symptom && !symptom.test(error.message)) return;
    firstFailure ??= error.message;
    if (error.message === firstFailure) throw error;
  }
}

const examples = SWEEP.map((it) => [it, [9]]);
const result = await fc.check(fc.asyncProperty(schedule, rolls, check), {
  numRuns: examples.length + numRuns,
  seed,
  examples,
  endOnFailure: !!symptom,
});
if (result.failed) {
  const { message, at, stack, timeline } = result.errorInstance;
  console.error(`${timeline()}\n`);
  console.error(at === undefined ? stack : `${message}, at ${at} ms`);
  console.error(`SEED=${seed}, schedule ${result.numRuns - examples.length}:`);
  console.error(JSON.stringify(result.counterexample[0]));
  process.exitCode = 1;
} else if (symptom) console.log(`No schedule showed ${symptom}.`);
else console.log(`${numRuns} schedules kept every promise (SEED=${seed}).`);
