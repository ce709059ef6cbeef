import { redisStorage } from "tokenkeep/node";
import { expect, onTestFinished, test } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { backend, failure, instance, loggedIn, shiftClock, until } from "../support/helpers.js";
import { askAll, runScript, spawnInstance, spawnInstances } from "../support/processes.js";
import { connectRedis } from "../support/redis.js";
import { describeWithRedis, startRedis } from "../support/redis-server.js";

async function connect(library, port) {
  const client = await connectRedis(library, port);
  onTestFinished(() => (client.destroy ? client.destroy() : client.disconnect()));
  return client;
}

describeWithRedis("redisStorage", () => {
  test("8 processes, on both clients, log in once and make 100 refreshes for 100 expiries", async () => {
    const [server, { port }] = await Promise.all([backend(), startRedis()]);
    const start = (library) =>
      spawnInstances(4, server, { redis: { library, port }, session: { credentials: ALICE } });
    const instances = (await Promise.all([start("redis"), start("ioredis")])).flat();
    const notifications = [];
    await (await connect("redis", port)).pSubscribe("*", (message) => notifications.push(message));
    await askAll(instances, "calls");
    for (let expiry = 0; expiry < 100; expiry++) {
      server.expire();
      await askAll(instances, "calls");
    }
    expect(server.counts).toEqual({ logins: 1, refreshes: 100, reuses: 0, refusals: 0 });
    expect(new Set(notifications)).toEqual(new Set([""]));
  });

  test("hosts whose clocks are hours apart agree on the expiry and on a back-off", async () => {
    const [server, { port }] = await Promise.all([backend({ life: 3600 }), startRedis()]);
    const HOURS = 5 * 3600_000;
    const hosts = await Promise.all(
      [-HOURS, HOURS].map((clockShift) =>
        spawnInstance(server, { redis: { library: "ioredis", port }, clockShift }),
      ),
    );
    await hosts[0].ask("session", "login", ALICE);
    await askAll(hosts, "calls");
    expect(server.counts.refreshes).toBe(0);
    const { expires_at } = await hosts[1].ask("session", "getTokens");
    expect(expires_at).toBeCloseTo((Date.now() + HOURS) / 1000 + 3600, -2);

    server.routes["/refresh"] = () => ({ status: 429, headers: { "retry-after": "600" } });
    for (const host of hosts) await failure(host.ask("session", "refresh"));
    expect(server.to("/refresh")).toHaveLength(1);
  });

  test("every instant in a record moves from the writer's clock to the reader's", async () => {
    const redis = await connect("redis", (await startRedis()).port);
    const recordAt = (now) => ({
      version: 1,
      expires_at: Math.floor((now + 600_500) / 1000),
      tokenkeep: {
        issued: now,
        expires: now + 600_500,
        refreshExpires: now + 900_000,
        loggedOutAt: now - 5000,
        backoff: { from: now - 1000 },
        aside: { at: now - 2000, backoff: { from: now - 3000 } },
        throttles: { user: { from: now - 4000 } },
      },
    });
    const now = Math.floor(Date.now() / 1000) * 1000;
    await redisStorage(redis).update(() => recordAt(now));
    shiftClock(3_600_000);
    const read = await redisStorage(redis).read();
    // The difference between the clocks is measured in a round trip, and so is not exact.
    const shift = read.tokenkeep.issued - now;
    expect(shift).toBeCloseTo(3_600_000, -5);
    expect(read).toEqual(recordAt(now + shift));
  });

  test.each(["redis", "ioredis"])(
    "with %s, an outage of Redis logs nobody out",
    async (library) => {
      const redis = await startRedis();
      const open = async () => ({ storage: redisStorage(await connect(library, redis.port)) });
      const { api, session, server, fired } = await loggedIn(await open());
      const other = instance(server, await open());
      await other.api("/me");

      // It goes down at the worst moment: the refresh token is spent, and the new one not stored.
      server.routes["/refresh"] = (_request, usual) => redis.stop().then(usual);
      await session.refresh();
      expect((await api("/me")).user).toBe("alice");
      expect((await other.api("/me")).user).toBe("alice");

      delete server.routes["/refresh"];
      await redis.start();
      await until(async () => (await other.session.getTokens()).refresh_token === `r2-${SECRET}`);
      server.expire();
      await Promise.all([api("/me"), other.api("/me")]);
      expect(server.counts).toMatchObject({ refreshes: 2, reuses: 0 });
      expect([...fired("login-required"), ...other.fired("login-required")]).toEqual([]);
    },
  );

  test.each(["redis", "ioredis"])(
    "with %s, a script exits once it quits its own client",
    async (library) => {
      const { port } = await startRedis();
      const { stdout } = await runScript(`
      import { createSession } from "tokenkeep";
      import { redisStorage } from "tokenkeep/node";
      import { connectRedis } from "./test/support/redis.js";
      const client = await connectRedis("${library}", ${port});
      const session = createSession({ provider: {}, storage: redisStorage(client) });
      await session.setTokens({ token: "A" });
      console.log(await session.getAccessToken());
      await client.quit();`);
      expect(stdout).toBe("A\n");
    },
  );

  test("a key that holds something else is left alone", async () => {
    const client = await connect("ioredis", (await startRedis()).port);
    await client.set("mine", SECRET);
    const { session } = instance(await backend(), {
      storage: redisStorage(client, { key: "mine" }),
    });
    expect((await failure(session.login(ALICE))).message).toMatch(/"mine" holds something else/);
    expect(await client.get("mine")).toBe(SECRET);
    expect((await failure(() => redisStorage("redis://"))).code).toBe("config");
  });
});
