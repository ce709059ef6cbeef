// The three kinds of test. `files` lists a runner's test files, `begin` starts a run that reports
// to the sandbox's event log, and `margin` is added to each test's timeout, in milliseconds.
import { execFileSync } from "node:child_process";
import { readdirSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { writeEvent } from "./events.js";

const vitestServers = new WeakMap();

export const vitest = {
  name: "Vitest",
  margin: 3000,
  files(cwd) {
    const list = ["node_modules/vitest/vitest.mjs", "list", "--project=main", "--filesOnly"];
    return JSON.parse(execFileSync(process.execPath, [...list, "--json"], { cwd }))
      .map(({ file }) => relative(cwd, file))
      .filter((file) => !file.startsWith("test/simulation/"));
  },
  begin(sandbox, file, ids) {
    if (!sandbox.isRunning(vitestServers.get(sandbox))) {
      const server = sandbox.start(["test/mutation/vitest-server.js"], { hasIPC: true });
      vitestServers.set(sandbox, server);
    }
    vitestServers.get(sandbox).send({ file, ids });
  },
};

export const simulation = {
  name: "the simulation",
  margin: 10_000,
  files: () => ["test/simulation/run.js"],
  begin(sandbox, file) {
    writeEvent({ started: file, name: "150 schedules" }, sandbox.log);
    // With a `SYMPTOM`, the simulation spends no time on shortening a schedule that has failed.
    sandbox.start([file], { variables: { SCHEDULES: "150", SYMPTOM: "^" } });
  },
};

export const playwright = {
  name: "Playwright",
  margin: 10_000,
  files: (cwd) =>
    readdirSync(join(cwd, "test/e2e"), { recursive: true })
      .filter((name) => name.endsWith(".spec.js"))
      .map((name) => `test/e2e/${name}`),
  begin(sandbox, file, ids) {
    const list = join(sandbox.folder, "mutation-tests.txt");
    if (ids) writeFileSync(list, ids.join("\n"));
    sandbox.start([
      "node_modules/@playwright/test/cli.js",
      "test",
      file,
      "--workers=1",
      "--max-failures=1",
      "--reporter=./test/mutation/playwright-reporter.js",
      ...(ids ? [`--test-list=${list}`] : []),
    ]);
  },
};
