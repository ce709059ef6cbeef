// Runs two kinds of schedules in turn. Protocol schedules put one set-up through many faults, and
// feature schedules put many mixes of features through fewer. These variables control a run:
//
//   SCHEDULES    How many random schedules of each kind to run, in place of the defaults.
//   SEED         Which ones.
//   KIND         "protocol" or "features", to run only that kind.
//   BAIL         If set, the first failure is printed as it is. Otherwise it is shortened first.
//   SYMPTOM      A pattern for the one failure to look for, as the guards do. It implies BAIL.
//   LINES_SHOWN  How much of a failure's history to print.
import fc from "fast-check";
import { missingPairs } from "./features/mixes.js";
import { schedule as featureSchedule } from "./features/schedules.js";
import { simulate as simulateFeatures } from "./features/simulate.js";
import { rolls, SWEEP, schedule } from "./schedules.js";
import { simulate } from "./simulate.js";

/** How many shorter schedules are tried after a failure. */
const MOST_SHRINKS = 500;

const { SCHEDULES, SEED, KIND, BAIL, SYMPTOM } = process.env;
const seed = Number(SEED ?? 1);
const symptom = SYMPTOM && new RegExp(SYMPTOM);

const kinds = [
  {
    name: "protocol",
    count: Number(SCHEDULES ?? 1000),
    schedule,
    simulate,
    examples: SWEEP.map((it) => [it, [9]]),
  },
  {
    name: "features",
    count: Number(SCHEDULES ?? 700),
    schedule: featureSchedule,
    simulate: simulateFeatures,
    examples: [],
  },
].filter(({ name }) => !KIND || name === KIND);
if (!kinds.length) throw new Error('KIND must be "protocol" or "features".');

const parametersFor = ({ examples, count }) => ({
  seed,
  examples,
  numRuns: examples.length + count,
});
const propertyFor = (kind, check) => fc.asyncProperty(kind.schedule, rolls, check);
const errorOf = (kind, input) => kind.simulate(...input).catch((error) => error);

async function findFailure() {
  for (let index = 0; index < Math.max(...kinds.map((it) => it.inputs.length)); index++) {
    for (const kind of kinds) {
      const input = kind.inputs[index];
      const error = input && (await errorOf(kind, input));
      if (error && (!symptom || symptom.test(error.message))) return { kind, index, input, error };
    }
  }
}

/** Looks for a shorter schedule that fails in the same way. */
async function shorten(failure) {
  const { kind, index } = failure;
  let shortest = failure;
  let tries = 0;
  async function check(...input) {
    const error = tries++ <= MOST_SHRINKS && (await errorOf(kind, input));
    if (error?.message !== failure.error.message) return;
    shortest = { ...failure, input, error };
    throw error;
  }
  await fc.check(propertyFor(kind, check), { ...parametersFor(kind), path: `${index}` });
  return shortest;
}

function printFailure({ kind, index, input, error }) {
  const { message, at, stack, timeline } = error;
  console.error(`${timeline()}\n`);
  console.error(at === undefined ? stack : `${message}, at ${at} ms`);
  console.error(`SEED=${seed} KIND=${kind.name}, schedule ${index + 1 - kind.examples.length}:`);
  console.error(JSON.stringify(input[0]));
}

/** Only the default run must have every pair, since another may miss a rare one by chance. */
function pairsNotRun() {
  const features = kinds.find(({ name }) => name === "features");
  if (!features || SCHEDULES || SEED) return [];
  return missingPairs(features.inputs.map(([{ mix }]) => mix));
}

for (const kind of kinds)
  kind.inputs = fc.sample(
    propertyFor(kind, () => {}),
    parametersFor(kind),
  );

const failure = await findFailure();
if (failure) {
  printFailure(BAIL || symptom ? failure : await shorten(failure));
  process.exitCode = 1;
} else if (symptom) console.log(`No schedule showed ${symptom}.`);
else {
  const missing = pairsNotRun();
  if (missing.length) {
    console.error(`These pairs of features never occurred (SEED=${seed}):\n${missing.join("\n")}`);
    process.exitCode = 1;
  } else {
    const counts = kinds.map(({ name, count }) => `${name}: ${count}`).join(", ");
    console.log(`The schedules kept every promise (${counts}, SEED=${seed}).`);
  }
}
