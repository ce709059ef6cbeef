// Runs tests against mutants, and decides which mutant a failure belongs to.

export const isAlive = (mutant) => !mutant.status;
export const covers = (test, mutant) => test.covers.has(mutant.id);

/** A failure outside any test, such as an unhandled rejection, is put down to all that were run. */
async function runTests({ sandbox, runner }, tests, mutants) {
  const events = await sandbox.run(runner, tests[0].file, tests, mutants);
  const { ok, isTimeout } = events.find(({ ended }) => ended);
  const named = (key) => tests.filter(({ id }) => events.some((event) => event[key] === id));
  if (ok && named("started").length < tests.length) {
    throw new Error(`${runner.name} did not run every chosen test of ${tests[0].file}.`);
  }
  const failed = named("failed").length ? named("failed") : tests;
  return { ok, isTimeout, passed: named("passed"), failed };
}

/** A kill needs tests that failed with this mutant alone, pass without it, and fail with it again. */
async function confirm(context, tests, mutant) {
  if (!(await runTests(context, tests, [])).ok) {
    console.warn(`Not counted, as it fails with no mutant too: ${nameOf(tests)}`);
    return;
  }
  const { ok, isTimeout } = await runTests(context, tests, [mutant]);
  if (ok) return;
  mutant.status ??= isTimeout ? "timed out" : "killed";
  mutant.killedBy ??= nameOf(tests);
}

function nameOf([{ file, name }, ...others]) {
  return others.length ? file : `${file} > ${name}`;
}

/** Bisects a group that `tests` have failed with, until each mutant that fails them is found. */
async function bisect(context, tests, group) {
  if (group.length === 1) return confirm(context, tests, group[0]);
  const middle = Math.ceil(group.length / 2);
  for (const half of [group.slice(0, middle), group.slice(middle)]) {
    const suspects = half.filter((it) => isAlive(it) && tests.some((test) => covers(test, it)));
    if (suspects.length && !(await runTests(context, tests, suspects)).ok) {
      await bisect(context, tests, suspects);
    }
  }
}

/** Runs the tests of one file that cover a living mutant of `group`, with all of those active. */
export async function testGroup(context, tests, group) {
  let remaining = tests;
  for (;;) {
    const active = group.filter((it) => isAlive(it) && remaining.some((test) => covers(test, it)));
    remaining = remaining.filter((test) => active.some((it) => covers(test, it)));
    if (!remaining.length) return;
    const { ok, passed, failed } = await runTests(context, remaining, active);
    if (ok) return;
    await bisect(context, failed, active);
    remaining = remaining.filter((test) => !passed.includes(test) && !failed.includes(test));
  }
}
