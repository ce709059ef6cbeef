// The files in test/fixtures were written by a release. They are never changed or regenerated.
import fs from "node:fs";
import { dirname, join } from "node:path";
import { endpoints, memoryStorage } from "tokenkeep";
import { cookieSupport, fileStorage, fromEnv, redisStorage, runBatch } from "tokenkeep/node";
import { CookieJar } from "tough-cookie";
import { expect, onTestFinished, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { backend, instance, tempPath } from "../support/helpers.js";
import { connectRedis } from "../support/redis.js";
import { describeWithRedis, startRedis } from "../support/redis-server.js";

const fixture = (name) =>
  fs.readFileSync(new URL(`../fixtures/format-1/${name}`, import.meta.url), "utf8");

function copyOf(name, file = tempPath(name)) {
  fs.mkdirSync(dirname(file), { recursive: true });
  fs.writeFileSync(file, fixture(name));
  return file;
}

/** A new backend's first login has the same tokens as the fixtures. */
async function expectToOpen(name, storage) {
  const { access_token, refresh_token, expires_at } = JSON.parse(fixture(name));
  const { session, api, server } = instance(await backend(), { storage });
  server.login(ALICE);
  expect(await session.getTokens()).toEqual({ access_token, refresh_token, expires_at });
  server.expire();
  expect((await api("/me")).user).toBe("alice");
}

test("a format 1 record opens from memory", async () => {
  const storage = memoryStorage();
  await storage.update(() => JSON.parse(fixture("memory.json")));
  await expectToOpen("memory.json", storage);
});

test("a format 1 file opens", () => expectToOpen("file.json", fileStorage(copyOf("file.json"))));

test("a format 1 file with cookies opens", async () => {
  const server = await backend({ cookie: "session" });
  server.login(ALICE);
  const { api } = instance(server, {
    provider: endpoints({ ...server.urls, cookieOnly: true }),
    storage: fileStorage(copyOf("file-cookies.json")),
    cookies: cookieSupport(CookieJar),
  });
  expect((await api("/me")).user).toBe("alice");
});

test("fromEnv finds its token file under the same name", async () => {
  const cwd = dirname(tempPath());
  copyOf("file.json", join(cwd, "tokenkeep", "127.0.0.1_1-5dbe9519c6e57f81.json"));
  const login = { API_LOGIN_URL: "/login", API_USERNAME: "alice", API_PASSWORD: "x" };
  const { session } = fromEnv({
    cwd,
    env: { XDG_STATE_HOME: cwd, API_BASE_URL: "http://127.0.0.1:1", ...login },
  });
  onTestFinished(session.close);
  expect(JSON.parse(fixture("file.json"))).toMatchObject(await session.getTokens());
});

describeWithRedis("Redis", () => {
  test("a format 1 record opens", async () => {
    const client = await connectRedis("ioredis", (await startRedis()).port);
    onTestFinished(() => client.disconnect());
    await client.set("tokenkeep", fixture("redis.json"));
    await expectToOpen("redis.json", redisStorage(client));
  });
});

test("a format 1 checkpoint resumes, with the same idempotency keys", async () => {
  const [checkpoint, results] = ["batch.checkpoint", "batch.jsonl"].map((name) => copyOf(name));
  const run = (_item, { idempotencyKey }) => idempotencyKey;
  const summary = await runBatch({
    items: ["a", "b", "c"],
    key: String,
    run,
    checkpoint,
    results,
    silent: true,
  });
  expect(summary).toMatchObject({ done: 1, skipped: 2 });
  expect(fs.readFileSync(results, "utf8")).toBe(
    `${fixture("batch.jsonl")}{"key":"b","value":"ce67a4f3-3c7e-4090-8e8c-8f87832c241d"}\n`,
  );
});
