import { redisStorage } from "tokenkeep/node";
import { describe, expect, onTestFinished, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { backend, failure, instance, loggedIn, openSession, until } from "../support/helpers.js";
import { runScript, spawnInstance } from "../support/processes.js";
import { connectRedis, disconnectRedis } from "../support/redis.js";
import { describeWithRedis, startRedis } from "../support/redis-server.js";

const HOUR = 3600_000;
/** Of `twoProcesses`: each session has one, and so has the storage driver in the child. */
const WATCHES = 3;

async function connect(library, address) {
  const client = await connectRedis(library, address);
  onTestFinished(() => disconnectRedis(client));
  return client;
}

async function setUp() {
  const { port } = await startRedis();
  const admin = await connect("ioredis", port);
  async function addUser(...rules) {
    await admin.acl("SETUSER", "app", "on", ">password", "~*", "+@all", "resetchannels", ...rules);
    return { port, username: "app", password: "password" };
  }
  const subscribers = async () => (await admin.pubsub("NUMSUB", "tokenkeep:tokenkeep"))[1];
  return { port, admin, addUser, subscribers };
}

/** Alice is logged in, here and in another process. */
async function twoProcesses(library, here, there) {
  const server = await backend();
  const other = await spawnInstance(server, { redis: { library, port: there } });
  await other.ask("session", "login", ALICE);
  const { api, fired } = instance(server, { storage: redisStorage(await connect(library, here)) });
  expect((await api("/me")).user).toBe("alice");
  async function expectLogoutToArrive() {
    await other.ask("session", "logout");
    await until(() => fired("logout").length);
    expect((await failure(api("/me"))).code).toBe("login-required");
  }
  return { other, expectLogoutToArrive, errors: () => fired("error").map(({ error }) => error) };
}

const advice = (words) => ({ code: "storage", message: expect.stringContaining(words) });

describeWithRedis("redisStorage", () => {
  describe.each(["redis", "ioredis"])("with %s", (library) => {
    test.each([
      ["has no channels", []],
      ["may not subscribe", ["&*", "-subscribe"]],
    ])("a user that %s is told once, and learns of a logout", async (_name, rules) => {
      const { admin, addUser, subscribers } = await setUp();
      const user = await addUser(...rules);
      const { expectLogoutToArrive, errors } = await twoProcesses(library, user, user);
      await expectLogoutToArrive();
      await until(() => errors().length);

      await admin.acl("SETUSER", "app", "resetchannels", "&tokenkeep:*", "+subscribe", "+publish");
      await until(async () => (await subscribers()) === WATCHES);
      expect(errors()).toMatchObject([advice("&tokenkeep:* +subscribe +publish")]);
    });

    test("a writer that may not publish is told once, and its logout arrives", async () => {
      const { port, addUser, subscribers } = await setUp();
      const writer = await addUser("&*", "-publish");
      const { other, expectLogoutToArrive } = await twoProcesses(library, port, writer);
      await until(async () => (await subscribers()) === WATCHES);
      await expectLogoutToArrive();
      const errors = (await other.ask("events")).filter(({ type }) => type === "error");
      expect(errors).toMatchObject([{ error: expect.stringContaining("+publish") }]);
    });

    test("a logout arrives while the connection for change notifications is down, which then recovers", async () => {
      const { port, admin, subscribers } = await setUp();
      const { expectLogoutToArrive, errors } = await twoProcesses(library, port, port);
      await until(async () => (await subscribers()) === WATCHES);
      await admin.config("SET", "maxclients", 3);
      await admin.client("KILL", "TYPE", "pubsub");
      await expectLogoutToArrive();

      await admin.config("SET", "maxclients", 100);
      await until(async () => (await subscribers()) === WATCHES);
      expect(errors()).toMatchObject([advice("maxclients")]);
    });

    test("a logout arrives when Redis has no room for a second connection", async () => {
      const { port, admin } = await setUp();
      await admin.config("SET", "maxclients", 3);
      const open = async () => ({ storage: redisStorage(await connect(library, port)) });
      const [first, second] = [await open(), await open()];
      await Promise.all([first.storage.read(), second.storage.read()]);
      const { session, server } = await loggedIn(first);
      const { api, fired } = instance(server, second);
      await api("/me");
      await session.logout();
      await until(() => fired("logout").length && fired("error").length);
      expect(fired("error")).toMatchObject([{ error: advice("maxclients") }]);
    });

    test("a script exits once it disconnects its own client during an outage", async () => {
      const { port } = await startRedis();
      // Only the user's client is closed: the session stays open.
      const { stdout } = await runScript(`
        import { createSession } from "tokenkeep";
        import { redisStorage } from "tokenkeep/node";
        import { connectRedis, disconnectRedis } from "./test/support/redis.js";
        const client = await connectRedis("${library}", ${port});
        const session = createSession({ provider: {}, storage: redisStorage(client) });
        await session.setTokens({ token: "A" });
        const admin = await connectRedis("ioredis", { port: ${port}, retryStrategy: null });
        while (!(await admin.pubsub("CHANNELS")).length);
        const down = new Promise((resolve) => client.once("reconnecting", resolve));
        admin.shutdown("NOSAVE").catch(() => {});
        await down;
        await disconnectRedis(client);
        console.log("done");`);
      expect(stdout).toBe("done\n");
    });

    test("a script exits when a session opens on a client that was disconnected in an outage", async () => {
      const { port } = await startRedis();
      const { stdout } = await runScript(`
        import { createSession } from "tokenkeep";
        import { redisStorage } from "tokenkeep/node";
        import { connectRedis, disconnectRedis } from "./test/support/redis.js";
        const client = await connectRedis("${library}", ${port});
        await client.ping();
        const next = (event) => new Promise((resolve) => client.once(event, resolve));
        const admin = await connectRedis("ioredis", { port: ${port}, retryStrategy: null });
        admin.shutdown("NOSAVE").catch(() => {});
        await next("reconnecting");
        await Promise.all([next("end"), disconnectRedis(client)]);
        const session = createSession({ provider: {}, storage: redisStorage(client) });
        console.log(await session.getAccessToken().catch((error) => error.code));`);
      expect(stdout).toBe("storage\n");
    });

    test("each write sets the ttl, and an open session renews it without writing", async () => {
      const { port, admin } = await setUp();
      const storage = redisStorage(await connect(library, port), { ttl: HOUR });
      const { session } = await loggedIn({ storage, life: 86_400 });
      expect(await admin.pttl("tokenkeep")).toBeGreaterThan(HOUR / 2);

      const record = await admin.get("tokenkeep");
      for (let round = 0; round < 2; round++) {
        await admin.pexpire("tokenkeep", HOUR / 2);
        await until(async () => (await admin.pttl("tokenkeep")) > HOUR / 2);
      }
      expect(await admin.get("tokenkeep")).toBe(record);

      await admin.persist("tokenkeep");
      await session.logout();
      expect(await admin.pttl("tokenkeep")).toBeGreaterThan(HOUR / 2);
    });
  });

  test("a record that nobody uses goes after its ttl, and without one it stays", async () => {
    const { admin } = await setUp();
    for (const options of [{ key: "kept" }, { key: "brief", ttl: 1000 }]) {
      const { session } = openSession({ provider: {}, storage: redisStorage(admin, options) });
      await session.setTokens({ token: "A" });
      await session.close();
    }
    await until(async () => !(await admin.exists("brief")));
    expect(await admin.pttl("kept")).toBe(-1);
  });

  test("a ttl leaves the expiry of a key that holds something else alone", async () => {
    const { admin } = await setUp();
    await admin.set("mine", "text", "PX", HOUR / 2);
    await failure(redisStorage(admin, { key: "mine", ttl: HOUR }).read());
    expect(await admin.pttl("mine")).toBeLessThanOrEqual(HOUR / 2);
  });

  test("a ttl that is not a whole number of milliseconds, 1000 or more, is refused", async () => {
    const { admin } = await setUp();
    for (const ttl of [0, -1, 999, 1000.5, "1000", null, Number.NaN, Number.POSITIVE_INFINITY]) {
      expect(await failure(() => redisStorage(admin, { ttl }))).toMatchObject({
        code: "config",
        message: "`ttl` must be a whole number of milliseconds, 1000 or more.",
      });
    }
  });
});
