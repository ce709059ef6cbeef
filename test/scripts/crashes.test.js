import fs from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { backend, failure, sleep, tempPath, until } from "../support/helpers.js";
import { askAll, spawnInstances } from "../support/processes.js";

const readJSON = (file) => JSON.parse(fs.readFileSync(file, "utf8"));

/** A holder whose refresh is stuck at the server, and other processes on the same file. */
async function stuckHolder(others, session, when) {
  const server = await backend();
  const file = tempPath();
  const [holder, ...rest] = await spawnInstances(others + 1, server, { file, session });
  await holder.ask("session", "login", ALICE);
  const gate = server.hold("/refresh", when);
  const renewal = holder.ask("session", "refresh").catch((error) => error);
  await gate.reached;
  return { server, file, holder, rest, gate, renewal };
}

test("while the token endpoint takes 15 s, the others wait", async () => {
  const { server, rest, gate } = await stuckHolder(2);
  server.expire();
  const calls = askAll(rest, "calls", 2);
  await sleep(15_000);
  gate.release();
  expect((await calls).flat()).toHaveLength(4);
  expect(server.to("/refresh")).toHaveLength(1);
});

test("one process takes over from a killed holder, without waiting for its lease to time out", async () => {
  const { server, holder, rest, gate } = await stuckHolder(3, { timeout: 3600_000 });
  server.expire();
  const calls = askAll(rest, "calls", 2);
  await holder.kill();
  gate.drop();
  await calls;
  expect(server.to("/refresh")).toHaveLength(2);
  expect(server.counts).toMatchObject({ refreshes: 1, reuses: 0 });
});

test("a frozen holder stops no valid token, is replaced once, and wakes to change nothing", async () => {
  const { server, file, holder, rest, gate, renewal } = await stuckHolder(2, { timeout: 4000 });
  holder.signal("SIGSTOP");
  gate.drop();
  await askAll(rest, "calls");
  server.expire();
  await askAll(rest, "calls");
  const record = readJSON(file);
  holder.signal("SIGCONT");
  await renewal;
  expect(await holder.ask("calls")).toMatchObject([{ user: "alice" }]);
  expect(readJSON(file)).toEqual(record);
  expect(server.counts).toMatchObject({ refreshes: 1, reuses: 0 });
});

test("a holder that wakes after its timeout still stores the reply that was waiting", async () => {
  const { file, holder, gate, renewal } = await stuckHolder(0, { timeout: 2000 }, "after");
  holder.signal("SIGSTOP");
  gate.release();
  await sleep(3000);
  holder.signal("SIGCONT");
  expect(await renewal).toBeUndefined();
  expect(readJSON(file).refresh_token).toBe(`r2-${SECRET}`);
});

test("8 processes with an old password make one attempt each at most", async () => {
  const server = await backend();
  server.password = "changed";
  const instances = await spawnInstances(8, server, {
    file: tempPath(),
    session: { credentials: ALICE },
  });
  for (let round = 0; round < 3; round++) {
    const errors = await Promise.all(instances.map((it) => failure(it.ask("calls", 3))));
    expect(errors.map(({ reason }) => reason)).toEqual(Array(8).fill("credentials-refused"));
  }
  expect(server.to("/login").length).toBeLessThanOrEqual(8);
  for (const events of await askAll(instances, "events")) {
    expect(events).toMatchObject([{ type: "login-required", reason: "credentials-refused" }]);
  }
});

test("a writer that is killed at any point leaves a whole, private file", async () => {
  const server = await backend();
  const file = join(dirname(tempPath()), "new", "folder", "tokens.json");
  let count = 0;
  for (const [index, writer] of (await spawnInstances(8, server, { file })).entries()) {
    writer.ask("count", 1e6, 500_000);
    await until(() => fs.existsSync(file) && readJSON(file).count > count);
    await sleep(index);
    await writer.kill();
    expect(readJSON(file).pad).toHaveLength(500_000);
    count = readJSON(file).count;
  }
  const modeOf = (path) => fs.statSync(path).mode & 0o777;
  expect([file, dirname(file), dirname(dirname(file))].map(modeOf)).toEqual([0o600, 0o700, 0o700]);
});
