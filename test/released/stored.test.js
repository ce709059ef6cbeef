import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { backend, tempPath } from "../support/helpers.js";
import { run } from "../support/processes.js";
import { describeEachStorage, inProcesses, realmModule } from "./places.js";

/** The release logs in and is gone. Today's build uses that login, and then renews it. */
async function expectToInherit(server, start) {
  const released = await start("released");
  await released.ask("login", ALICE);
  const tokens = await released.ask("tokens");
  await released.close();

  const today = await start("today");
  expect(await today.ask("tokens")).toEqual(tokens);
  expect(await today.ask("calls")).toEqual(["alice"]);
  expect(server.counts.refreshes).toBe(0);
  server.expire();
  expect(await today.ask("calls")).toEqual(["alice"]);
  expect(server.counts).toEqual({ logins: 1, refreshes: 1, reuses: 0, refusals: 0 });
}

describeEachStorage((prepare) => {
  test("a login that the release stored opens today", async () => {
    const server = await backend({ life: 3600 });
    await expectToInherit(server, await prepare(server));
  });
});

test.for([
  { cookie: "refresh", options: { refreshVia: "cookie" } },
  { cookie: "session", options: { cookieOnly: true } },
])("a $cookie cookie that the release stored opens today", async ({ cookie, options }) => {
  const server = await backend({ cookie });
  const start = inProcesses(server, { file: tempPath() }, { hasCookies: true, ...options });
  await expectToInherit(server, start);
});

test("a batch that the release began resumes today, with the same idempotency key", async () => {
  const files = { checkpoint: tempPath("checkpoint"), results: tempPath("results.jsonl") };
  async function runBatchIn(build, failing) {
    const args = [realmModule(build, "batch.js"), JSON.stringify({ ...files, failing })];
    return JSON.parse((await run(process.execPath, args)).stdout);
  }

  const begun = await runBatchIn("released", "b");
  expect(begun.summary).toMatchObject({ done: 2, failed: 1 });
  const resumed = await runBatchIn("today");
  expect(resumed.summary).toMatchObject({ done: 1, skipped: 2, failed: 0 });
  expect(resumed.keys).toEqual({ b: begun.keys.b });
  const lines = readFileSync(files.results, "utf8").trim().split("\n");
  expect(lines.map((line) => JSON.parse(line).value).sort()).toEqual(["A", "B", "C"]);
});
