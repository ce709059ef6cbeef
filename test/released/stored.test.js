// One build writes and is gone, and the other reads. Today's build writes too, because a deployment
// can be rolled back.
import { readFileSync } from "node:fs";
import { fileStorage } from "tokenkeep/node";
import { describe, expect, test } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { backend, instance, sleep, tempPath, until } from "../support/helpers.js";
import { readOriginStorage } from "../support/in-page.js";
import { run } from "../support/processes.js";
import {
  ALL_RELEASES,
  bothWays,
  describeEachStorage,
  eventually,
  inProcesses,
  instanceModule,
  inTabs,
  LATER_RELEASES,
} from "./instances.js";

describe.each(bothWays(ALL_RELEASES))("written by %s and read by %s", (writes, reads) => {
  async function expectToInherit(server, start) {
    const writer = await start(writes);
    await writer.ask("login", ALICE);
    const tokens = await writer.ask("tokens");
    await writer.close();

    const reader = await start(reads);
    expect(await reader.ask("tokens")).toEqual(tokens);
    expect(await reader.ask("calls")).toEqual(["alice"]);
    expect(server.counts.refreshes).toBe(0);
    server.expire();
    expect(await reader.ask("calls")).toEqual(["alice"]);
    expect(server.counts).toEqual({ logins: 1, refreshes: 1, reuses: 0, refusals: 0 });
  }

  describeEachStorage((prepare) => {
    test("a login is used and renewed", async () => {
      const server = await backend({ life: 3600 });
      await expectToInherit(server, await prepare(server));
    });
  });

  test.for([
    { cookie: "refresh", options: { refreshVia: "cookie" } },
    { cookie: "session", options: { cookieOnly: true } },
  ])("a $cookie cookie in a file is used and renewed", async ({ cookie, options }) => {
    const server = await backend({ cookie });
    const start = inProcesses(server, { file: tempPath() }, { hasCookies: true, ...options });
    await expectToInherit(server, start);
  });

  test("a batch resumes, with the same idempotency key", async () => {
    const files = { checkpoint: tempPath("checkpoint"), results: tempPath("results.jsonl") };
    async function runBatchIn(build, failing) {
      const args = [instanceModule(build, "batch.js"), JSON.stringify({ ...files, failing })];
      return JSON.parse((await run(process.execPath, args)).stdout);
    }

    const begun = await runBatchIn(writes, "b");
    expect(begun.summary).toMatchObject({ done: 2, failed: 1 });
    const resumed = await runBatchIn(reads);
    expect(resumed.summary).toMatchObject({ done: 1, skipped: 2, failed: 0 });
    expect(resumed.keys).toEqual({ b: begun.keys.b });
    const lines = readFileSync(files.results, "utf8").trim().split("\n");
    expect(lines.map((line) => JSON.parse(line).value).sort()).toEqual(["A", "B", "C"]);
  });
});

test.each(ALL_RELEASES)(
  "%s renews a refresh token that today's setTokens() has stored alone",
  async (release) => {
    const [server, file] = [await backend(), tempPath()];
    const { session } = instance(server, { storage: fileStorage(file) });
    await session.setTokens({ refresh_token: server.login(ALICE).body.refresh_token });
    const reader = await inProcesses(server, { file })(release);
    expect(await reader.ask("calls")).toEqual(["alice"]);
  },
);

describe.each(bothWays(LATER_RELEASES))("left by %s and found by %s", (writes, reads) => {
  describeEachStorage((prepare) => {
    async function withExpiredToken(sessionOptions) {
      const server = await backend();
      const start = await prepare(server);
      const writer = await start(writes, sessionOptions);
      await writer.ask("login", ALICE);
      server.expire();
      return { server, start, writer };
    }

    test("a quarantined refresh token restores the login", async () => {
      const { server, start, writer } = await withExpiredToken();
      server.routes["/refresh"] = () => ({ status: 403, body: "Forbidden" });
      expect(await writer.ask("calls")).toEqual(["login-required"]);
      const { refresh_token, tokenkeep } = await writer.ask("record");
      expect(refresh_token).toBeUndefined();
      expect(tokenkeep.aside.tokens.refresh_token).toBe(`r1-${SECRET}`);
      await writer.close();

      delete server.routes["/refresh"];
      const reader = await start(reads);
      expect(await reader.ask("calls")).toEqual(["alice"]);
      expect(server.counts).toEqual({ logins: 1, refreshes: 1, reuses: 0, refusals: 0 });
      expect((await reader.ask("record")).tokenkeep.aside).toBeUndefined();
    });

    test("a lease is respected while its holder lives, and taken over when it has gone", async () => {
      // The lease cannot expire during the test, so the reader must see that its holder has gone.
      const { server, start, writer } = await withExpiredToken({ timeout: 3600_000 });
      const gate = server.hold("/refresh");
      writer.ask("calls").catch(() => {});
      await gate.reached;

      const reader = await start(reads);
      expect((await reader.ask("record")).tokenkeep.claim).toMatchObject({ timeout: 3600_000 });
      const calls = reader.ask("calls");
      await until(() => server.to("/me").length === 2);
      // This gives a reader that overlooks the lease the time to send a refresh.
      await sleep(500);
      expect(server.to("/refresh")).toHaveLength(1);
      await writer.close();
      expect(await calls).toEqual(["alice"]);
      expect(server.counts).toEqual({ logins: 1, refreshes: 1, reuses: 0, refusals: 0 });
    });

    test("a back-off holds back the next refresh, and keeps the login", async () => {
      const { server, start, writer } = await withExpiredToken();
      const headers = { "retry-after": "3600", "access-control-expose-headers": "retry-after" };
      server.routes["/refresh"] = () => ({ status: 503, headers });
      expect(await writer.ask("calls")).toEqual(["auth-unavailable"]);
      await writer.close();

      delete server.routes["/refresh"];
      const reader = await start(reads);
      expect(await reader.ask("calls")).toEqual(["auth-unavailable"]);
      expect(await reader.ask("status")).toBe("logged-in");
      expect(server.to("/refresh")).toHaveLength(1);
    });
  });

  test("a pending cookie logout is sent, and the cookie restores no login", async () => {
    const server = await backend({ cookie: "refresh" });
    const start = await inTabs(server, "memoryStorage", { refreshVia: "cookie" });
    const writer = await start(writes, { restore: true });
    await writer.ask("login", ALICE);
    server.routes["/logout"] = () => ({ status: 503 });
    await writer.ask("logout");
    await eventually(() => writer.page.evaluate(readOriginStorage)).toContain('"owed"');
    await writer.close();

    // The reader has no access token, so it must get one with the cookie before it can log out.
    server.routes["/logout"] = ({ bearer }, usual) => (bearer ? usual() : { status: 401 });
    expect(server.userOf(`a1-${SECRET}`)).toBe("alice");
    const reader = await start(reads, { restore: true });
    expect(await reader.ask("calls")).toEqual(["login-required"]);
    await until(() => !server.userOf(`a1-${SECRET}`));
    await eventually(() => reader.page.evaluate(readOriginStorage)).not.toContain('"owed"');
    expect(await reader.ask("events", "login")).toEqual([]);
    expect(server.counts.reuses).toBe(0);
  });
});
