// Mutation testing on a random sample of the mutants of the core's source.
//
//   MUTANTS=300 SEED=1 npm run test:mutation         writes reports/sample.json
//   npm run test:mutation -- --survivors [report]    re-runs a report's survivors, into reports/rerun.json
//
// JOBS sets how many tests run at a time. GROUP limits how many mutants are active together.
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { buildWith, findMutants, sample } from "./mutants.js";
import { copyCheckout, createSandbox } from "./sandbox.js";
import { runStages } from "./stages.js";
import { isAlive } from "./verdicts.js";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));
const REPORTS = join(ROOT, "test/mutation/reports");

function countFrom(variable, fallback) {
  const count = Number(process.env[variable] ?? fallback);
  if (!(count >= 1)) throw new Error(`${variable} must be a number, 1 or more.`);
  return count;
}

const seconds = () => Math.round(performance.now() / 1000);

function survivorsOf(report, all) {
  const { mutants } = JSON.parse(readFileSync(report, "utf8"));
  const survivors = mutants.filter(({ status }) => status === "survived");
  for (const { id, file, line } of survivors) {
    if (!all.some((it) => it.id === id))
      console.log(`Left out, as it has changed: ${file}:${line}`);
  }
  return all.filter(({ id }) => survivors.some((it) => it.id === id));
}

function countsOf(mutants) {
  const having = (status) => mutants.filter((mutant) => mutant.status === status);
  const survivors = mutants.filter(isAlive);
  return {
    killed: having("killed").length,
    timedOut: having("timed out").length,
    survived: survivors.length,
    notCovered: survivors.filter(({ isCovered }) => !isCovered).length,
  };
}

/** It is saved after each stage, so that `--survivors` can go on from a run that was cut short. */
function save(file, heading, mutants) {
  const entries = mutants.map(({ location: _location, place: _place, ...entry }) => ({
    ...entry,
    status: entry.status ?? "survived",
  }));
  mkdirSync(REPORTS, { recursive: true });
  const contents = { ...heading, seconds: seconds(), counts: countsOf(mutants), mutants: entries };
  writeFileSync(file, `${JSON.stringify(contents, null, 2)}\n`);
}

function print(file, mutants) {
  for (const { file, line, mutator, isCovered, diff } of mutants.filter(isAlive)) {
    console.log(`\n${file}:${line} (${mutator}${isCovered ? "" : ", not covered"})\n${diff}`);
  }
  const counts = countsOf(mutants);
  console.log(
    `\nOf ${mutants.length} mutants: ${counts.killed} killed, ${counts.timedOut} timed out, ` +
      `${counts.survived} survived (${counts.notCovered} not covered). See ${relative(ROOT, file)}.`,
  );
}

const { values, positionals } = parseArgs({
  options: { survivors: { type: "boolean" } },
  allowPositionals: true,
});
const seed = process.env.SEED ?? "1";
// Tests spend much of their time waiting, so there are more jobs than cores.
const jobs = countFrom("JOBS", 2 * availableParallelism());
const largestGroup = countFrom("GROUP", Infinity);

const work = realpathSync(mkdtempSync(join(tmpdir(), "mutation-")));
const sandboxes = [];
process.on("exit", () => {
  for (const sandbox of sandboxes) sandbox.close();
  rmSync(work, { recursive: true, force: true, maxRetries: 5 });
});
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
mkdirSync(join(work, "tmp"));
const built = join(work, "build");
copyCheckout(ROOT, built);

const all = await findMutants(built);
const mutants = values.survivors
  ? survivorsOf(positionals[0] ?? join(REPORTS, "sample.json"), all)
  : sample(all, countFrom("MUTANTS", 300), seed);
console.log(`Testing ${mutants.length} of ${all.length} mutants.`);

await buildWith(built, mutants);
for (let job = 0; job < jobs; job++)
  sandboxes.push(await createSandbox(built, join(work, `${job}`)));
const file = join(REPORTS, values.survivors ? "rerun.json" : "sample.json");
const heading = { seed: values.survivors ? undefined : seed, population: all.length };
await runStages(sandboxes, mutants, {
  largestGroup,
  onProgress(progress) {
    console.log(`${seconds()} s: ${progress}. ${mutants.filter(isAlive).length} alive.`);
    save(file, { ...heading, progress }, mutants);
  },
});
print(file, mutants);
process.exit();
