import { fork } from "node:child_process";
import { once } from "node:events";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { BACKENDS, backendNamed, LIFE, PASSWORD, start } from "./backends.js";
import { connect } from "./instance.js";
import { writeSetUp } from "./set-up.js";

/** Some servers round a life up to a whole second. */
const untilExpired = () => sleep(LIFE * 1000 + 1100);

/** A server for this test alone, and ways to reach it with the set-up from the docs. */
async function open(backend, onTestFinished) {
  const server = await start(backend);
  const sessions = [];
  onTestFinished(() => Promise.all(sessions.map((it) => it.close())).then(server.stop));
  const setUp = await writeSetUp(backend.name, server);
  const configFor = (name) => ({
    setUp,
    baseURL: server.url,
    file: join(server.folder, `${name}.json`),
  });
  const credentials = (password = PASSWORD) => backend.credentials(server.url, password);

  async function instance(name) {
    const it = await connect(configFor(name));
    sessions.push(it.session);
    return it;
  }
  async function loggedIn(name) {
    const it = await instance(name);
    await it.session.login(await credentials());
    return it;
  }
  return { server, configFor, credentials, instance, loggedIn };
}

async function expectToWork({ api }) {
  expect((await api("/api/me")).name).toBe("alice");
  expect((await api.post("/api/me", { body: { item: 1 } })).name).toBe("alice");
}

async function logsIn(backend, { credentials, instance }) {
  const it = await instance("first");
  await expect(it.session.login(await credentials("wrong"))).rejects.toMatchObject({
    code: "login-refused",
  });
  expect(await it.session.getTokens()).toBeUndefined();

  const right = await credentials();
  const before = Date.now() / 1000;
  await it.session.login(right);
  const { expires_at } = await it.session.getTokens();
  if (backend.givesExpiry) {
    expect(expires_at).toBeGreaterThanOrEqual(Math.floor(before + LIFE) - 1);
    expect(expires_at).toBeLessThanOrEqual(Date.now() / 1000 + LIFE + 1);
  } else expect(expires_at).toBeNull();
  await expectToWork(it);
}

async function staysWhileActive(_backend, { loggedIn }) {
  const it = await loggedIn("active");
  for (const end = Date.now() + 2200 * LIFE; Date.now() < end; await sleep(500))
    await expectToWork(it);
  expect(it.fired("login")).toHaveLength(1);
}

/** A session that has idled out needs a login, which one process makes for all. */
async function crossesExpiries(backend, { configFor, credentials, loggedIn }, onTestFinished) {
  const config = {
    ...configFor("shared"),
    credentials: backend.renews ? undefined : await credentials(),
  };
  const children = [1, 2, 3].map(() =>
    fork(new URL("child.js", import.meta.url), [JSON.stringify(config)], { execArgv: [] }),
  );
  onTestFinished(() => children.forEach((child) => void child.kill("SIGKILL")));
  const answers = () =>
    Promise.all(children.map(async (child) => (await once(child, "message"))[0]));
  await answers();
  await loggedIn("shared");

  let last;
  for (let expiry = 0; expiry < 2; expiry++) {
    await untilExpired();
    for (const child of children) child.send("call");
    last = await answers();
    expect(last.map(({ names }) => names)).toEqual(Array(3).fill(["alice", "alice"]));
  }
  const total = (type) => last.flatMap(({ own }) => own).filter((it) => it === type).length;
  expect(total("login")).toBe(backend.renews ? 0 : 2);
  if (backend.renews) expect(total("refresh")).toBe(2);
}

async function endsOnLogout(backend, { configFor, instance, loggedIn }) {
  for (const hasExpired of backend.renews ? [false, true] : [false]) {
    const it = await loggedIn(`leaving-${hasExpired}`);
    if (hasExpired) await untilExpired();
    copyFileSync(configFor(`leaving-${hasExpired}`).file, configFor(`copy-${hasExpired}`).file);
    await it.session.logout();
    expect(it.fired("error")).toEqual([]);
    const copy = await instance(`copy-${hasExpired}`);
    // An access token that is a JWT works until it expires, whatever the server does.
    const use = backend.renews ? copy.session.refresh() : copy.api("/api/me");
    if (backend.revokesOnLogout)
      await expect(use).rejects.toMatchObject({ code: "login-required" });
    else await use;
  }
}

async function endsOnRevocation(backend, { server, loggedIn }) {
  const it = await loggedIn("revoked");
  await server.revokeAll();
  if (backend.renews) await untilExpired();
  await expect(it.api("/api/me")).rejects.toMatchObject({ code: "login-required" });
  expect(it.fired("login-required")).toHaveLength(1);
}

describe.concurrent("with the set-up that the docs print", () => {
  test.for(BACKENDS)(
    "$name: logs in, stays while active, crosses expiries in 3 processes, and ends on a logout or a revocation",
    { timeout: 240_000 },
    async (backend, { onTestFinished }) => {
      const it = await open(backend, onTestFinished);
      await logsIn(backend, it);
      await Promise.all(
        [staysWhileActive, crossesExpiries, endsOnLogout].map((step) =>
          step(backend, it, onTestFinished),
        ),
      );
      await endsOnRevocation(backend, it);
    },
  );

  test.for(["better-auth", "better-auth with its bearer plugin"])(
    "%s: a second factor that is due is no login",
    async (name, { onTestFinished }) => {
      const { session } = await (await open(backendNamed(name), onTestFinished)).instance("carol");
      const login = session.login({ email: "carol@example.com", password: PASSWORD });
      await expect(login).rejects.toThrow(/needs another step/);
      expect(await session.getTokens()).toBeUndefined();
    },
  );
});
