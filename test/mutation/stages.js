// The order of the work. Each mutant first meets its quickest tests alone, which kill most mutants.
// The rest would each need nearly every test, so they go through the slower stages in groups.
import { recordCoverage } from "./coverage.js";
import { playwright, simulation, vitest } from "./runners.js";
import { covers, isAlive, testGroup } from "./verdicts.js";

/** These are in milliseconds: the cost of starting a test file, and the limits of the first stage. */
const FILE_COST = 500;
const QUICK_TEST = 300;
const QUICK_BUDGET = 3000;

/** The slower a runner is, the more mutants share one pass of it. */
const STAGES = [
  { runner: vitest, groupSize: 20 },
  { runner: simulation, groupSize: 8 },
  { runner: playwright, groupSize: 64 },
];

const costOf = (tests) => tests.reduce((sum, { duration }) => sum + duration, FILE_COST);

/** Keeps the chosen tests of each file. Files that run the most tests in a second come first. */
function select(files, isChosen) {
  return files
    .map((tests) => tests.filter(isChosen))
    .filter((tests) => tests.length)
    .sort((a, b) => costOf(a) / a.length - costOf(b) / b.length);
}

/** Neighbours in the source go to different groups, because one of them could hide the other. */
function split(mutants, size) {
  const count = Math.ceil(mutants.length / size);
  return Array.from({ length: count }, (_, group) =>
    mutants.filter((_mutant, index) => index % count === group),
  );
}

/** Gives each item to the next free sandbox, and resolves to the results in the items' order. */
async function distribute(sandboxes, items, work) {
  const queue = items.entries();
  const results = [];
  async function drain(sandbox) {
    for (const [index, item] of queue) results[index] = await work(sandbox, item);
  }
  await Promise.all(sandboxes.map(drain));
  return results;
}

async function testQuickly(context, files, mutant) {
  let spent = 0;
  for (const tests of select(files, (test) => covers(test, mutant) && test.duration < QUICK_TEST)) {
    if (spent > QUICK_BUDGET) return;
    await testGroup(context, tests, [mutant]);
    spent += costOf(tests);
  }
}

/** Gives each mutant that is caught a `status`, and says in `isCovered` whether any test reached it. */
export async function runStages(sandboxes, mutants, { largestGroup, onProgress }) {
  for (const { runner, groupSize } of STAGES) {
    if (!mutants.some(isAlive)) break;
    const files = await distribute(sandboxes, runner.files(sandboxes[0].folder), (sandbox, file) =>
      recordCoverage(sandbox, runner, file),
    );
    const all = files.flat();
    const covered = mutants.filter((it) => isAlive(it) && all.some((test) => covers(test, it)));
    for (const mutant of covered) mutant.isCovered = true;
    onProgress(`Unmutated, ${runner.name} passes and covers ${covered.length} living mutants`);

    if (runner === vitest) {
      await distribute(sandboxes, covered, (sandbox, mutant) =>
        testQuickly({ sandbox, runner }, files, mutant),
      );
      onProgress("The quickest tests are done");
    }

    const groups = split(covered.filter(isAlive), Math.min(groupSize, largestGroup));
    const jobs = select(files, () => true).flatMap((tests) => groups.map((it) => [tests, it]));
    await distribute(sandboxes, jobs, (sandbox, [tests, group]) =>
      testGroup({ sandbox, runner }, tests, group),
    );
    onProgress(`Done with ${runner.name}`);
  }
}
