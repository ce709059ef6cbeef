import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { memoryStorage } from "tokenkeep";
import { fileStorage, redisStorage } from "tokenkeep/node";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { backend, instance, loggedIn, sleep, tempPath, until } from "../support/helpers.js";
import { ROOT } from "../support/processes.js";
import { connectRedis } from "../support/redis.js";
import { describeWithRedis, startRedis } from "../support/redis-server.js";

/** A script that has logged in on a token file, and then runs `code`. */
function startScript(server, code) {
  const file = tempPath();
  const source = `
    import { createClient, createSession, endpoints } from "tokenkeep";
    import { fileStorage } from "tokenkeep/node";
    const storage = fileStorage(${JSON.stringify(file)});
    const session = createSession({ provider: endpoints(${JSON.stringify(server.urls)}), storage });
    const api = createClient({ session, baseURL: "${server.url}" });
    await session.login(${JSON.stringify(ALICE)});
    ${code}`;
  const child = spawn(process.execPath, ["--input-type=module", "-e", source], { cwd: ROOT });
  onTestFinished(() => child.kill("SIGKILL"));
  const script = {
    child,
    output: "",
    ended: once(child, "close").then(([status, signal]) => signal ?? status),
    refreshToken: () => JSON.parse(fs.readFileSync(file, "utf8")).refresh_token,
  };
  child.stdout.on("data", (text) => {
    script.output += text;
  });
  return script;
}

async function duringRefresh(before = "") {
  const server = await backend();
  const gate = server.hold("/refresh", "after");
  const script = startScript(
    server,
    `${before}; await session.refresh(); setInterval(() => {}, 1000);`,
  );
  await gate.reached;
  return { script, gate };
}

describe("a signal during a refresh", () => {
  test.each(["SIGINT", "SIGTERM"])("%s waits until the reply is stored", async (signal) => {
    const { script, gate } = await duringRefresh();
    script.child.kill(signal);
    await sleep(200);
    gate.release();
    expect([await script.ended, script.refreshToken()]).toEqual([signal, `r2-${SECRET}`]);
  });

  test("does not wait for ever", async () => {
    const { script } = await duringRefresh();
    script.child.kill("SIGTERM");
    expect(await script.ended).toBe("SIGTERM");
  });

  test("acts at once the second time", async () => {
    const { script } = await duringRefresh();
    script.child.kill("SIGINT");
    await sleep(200);
    script.child.kill("SIGTERM");
    expect(await script.ended).toBe("SIGTERM");
  });

  test("is left to a program that handles it", async () => {
    const { script, gate } = await duringRefresh(
      'process.once("SIGINT", () => { console.log("mine"); session.close().then(() => process.exit(7)); })',
    );
    script.child.kill("SIGINT");
    await until(() => script.output);
    gate.release();
    expect([await script.ended, script.refreshToken()]).toEqual([7, `r2-${SECRET}`]);
  });

  test("is not swallowed beside a listener that acts only when it is alone", async () => {
    const { script } = await duringRefresh(`process.on("SIGINT", function alone() {
      if (process.listenerCount("SIGINT") === 1) process.off("SIGINT", alone).kill(process.pid, "SIGINT");
    })`);
    script.child.kill("SIGINT");
    expect(await script.ended).toBe("SIGINT");
  });

  test("is not lost if it comes in the moment of the write", async () => {
    const { script, gate } = await duringRefresh(
      `session.on("refresh", () => process.kill(process.pid, "SIGTERM"))`,
    );
    gate.release();
    expect(await script.ended).toBe("SIGTERM");
  });

  test("has a handler only then", async () => {
    const count = () => process.listenerCount("SIGINT") + process.listenerCount("SIGTERM");
    const before = count();
    const { session, server } = await loggedIn({ storage: fileStorage(tempPath()) });
    const counts = [count()];
    server.routes["/refresh"] = (_request, usual) => counts.push(count()) && usual();
    await session.refresh();
    expect([...counts, count()]).toEqual([before, before + 2, before]);
  });
});

test("a script that exits after its call keeps the slow early renewal which that call began", async () => {
  const server = await backend({ life: 3600 });
  server.routes["/refresh"] = (_request, usual) => sleep(2000, usual());
  const script = startScript(
    server,
    `const { now } = Date;
    Date.now = () => now() + 3590_000;
    await api("/me");
    process.exit();`,
  );
  expect([await script.ended, script.refreshToken()]).toEqual([0, `r2-${SECRET}`]);
});

/** Each request has a session of its own, and gives up long before the lease times out. */
async function expectTakeover(openStorage) {
  const { server } = await loggedIn({ storage: openStorage() });
  const claim = { id: "dead", holder: "another-host.1.1", timeout: 500 };
  await openStorage().update((it) => ({ ...it, tokenkeep: { ...it.tokenkeep, claim } }));
  server.expire();
  async function request() {
    const { api, session } = instance(server, { storage: openStorage() });
    const result = await api("/me", { signal: AbortSignal.timeout(300) }).catch(() => {});
    await session.close();
    return result;
  }

  // The lease lasts for its timeout and 3 s more. The clock stops 100 ms short of that.
  const realNow = performance.now.bind(performance);
  const stopsAt = realNow() + 3400;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => Math.min(realNow(), stopsAt));
  onTestFinished(() => clock.mockRestore());
  while (performance.now() < stopsAt) await request();
  await request();
  expect(server.to("/refresh")).toEqual([]);

  clock.mockRestore();
  await until(request);
  expect(server.to("/refresh")).toHaveLength(1);
}

describe("sessions that live for one request take over from a holder on another host", () => {
  test("on a file", () => {
    const file = tempPath();
    return expectTakeover(() => fileStorage(file));
  });

  test("on an adapter of your own", () => {
    const { read, update, watch } = memoryStorage();
    return expectTakeover(() => ({ read, update, watch }));
  });

  describeWithRedis("on Redis", () => {
    test("with a connection for all", async () => {
      const client = await connectRedis("ioredis", (await startRedis()).port);
      onTestFinished(() => client.disconnect());
      await expectTakeover(() => ({ ...redisStorage(client), watch: () => () => {} }));
    });
  });
});
