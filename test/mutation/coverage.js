// The unmutated run. It must pass, and it records each test's duration and the mutants it reaches.

/** Turns one file's events into tests. Code that ran as the file loaded counts for all of them. */
function testsIn(file, events) {
  const tests = [];
  const coveredOnLoad = [];
  let startedAt;
  for (const { started, name, covered, passed, ended, at } of events) {
    const test = tests.at(-1);
    if (started) {
      tests.push({ id: started, file, name, covers: new Set(coveredOnLoad) });
      startedAt = at;
    } else if (covered && test) for (const id of covered) test.covers.add(id);
    else if (covered) coveredOnLoad.push(...covered);
    else if (test && (passed || ended)) test.duration ??= at - startedAt;
  }
  return tests;
}

function failureIn(events) {
  const { ok, error, isTimeout } = events.find(({ ended }) => ended);
  if (ok) return undefined;
  const name = events.findLast(({ started }) => started)?.name ?? "";
  const message = events.find(({ failed }) => failed)?.error ?? error;
  return `${name}\n${isTimeout ? "It timed out." : message}`;
}

/** Resolves to the tests of a file. One failure is printed, and a second ends the whole run. */
export async function recordCoverage(sandbox, runner, file) {
  for (const isLastTry of [false, true]) {
    const events = await sandbox.run(runner, file);
    const failure = failureIn(events);
    if (!failure) return testsIn(file, events);
    const message = `${file} failed with no mutant active: ${failure}`;
    if (isLastTry) throw new Error(message);
    console.warn(message);
  }
}
