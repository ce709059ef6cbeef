import { memoryStorage } from "tokenkeep";
import { describe, expect, test } from "vitest";
import { ALICE, BOB, SECRET } from "../support/authority.js";
import { backend, failure, instance, loggedIn, sleep, until } from "../support/helpers.js";
import { runScript } from "../support/processes.js";

const isAlive = (server) => !!server.userOf(`a1-${SECRET}`);

describe("a logout that is rejected for its expired access token", () => {
  test.each([
    { status: 401 },
    { status: 403, body: { detail: "Token expired" } },
    { body: { code: 401, msg: "Token expired" } },
  ])("by %j is sent again with a new one, which is never stored", async (refusal) => {
    const storage = memoryStorage();
    const { session, server, events } = await loggedIn({ storage });
    server.routes["/logout"] = ({ bearer }, usual) => (server.userOf(bearer) ? usual() : refusal);
    server.expire();
    const written = [];
    storage.watch(async () => written.push(await storage.read()));
    await session.logout();
    await until(() => server.to("/logout").length === 2);
    expect(server.refresh(`r2-${SECRET}`).status).toBe(400);
    expect(JSON.stringify(written)).not.toContain(SECRET);
    expect(events.map(({ type }) => type)).toEqual(["login", "logout"]);
  });

  test("is renewed only once", async () => {
    const { session, server, fired } = await loggedIn();
    server.routes["/logout"] = () => ({ status: 401 });
    await session.logout();
    await until(() => fired("error").length);
    expect(server.requests.map(({ path }) => path).slice(1)).toEqual([
      "/logout",
      "/refresh",
      "/logout",
    ]);
  });

  test("sends no refresh token that a refresh in flight is spending", async () => {
    const { session, server, fired } = await loggedIn();
    server.routes["/logout"] = () => ({ status: 401 });
    const gate = server.hold("/refresh", "after");
    session.refresh().catch(() => {});
    await gate.reached;
    await session.logout();
    await until(() => fired("error").length);
    expect(server.counts.reuses).toBe(0);
  });
});

test("a logout is not undone by a call from just before it that was still loading", async () => {
  const { session, api, server } = instance(await backend(), { credentials: ALICE });
  const call = failure(api("/me"));
  await session.logout();
  expect((await call).code).toBe("login-required");
  expect(server.requests).toEqual([]);
});

test("a logout has left before its event fires, or the state changes", async () => {
  const order = [];
  const fetch = (url, init) => order.push(new URL(url).pathname) && globalThis.fetch(url, init);
  const { session } = await loggedIn({ fetch });
  session.subscribe(({ status }) => order.push(status));
  session.on("logout", () => order.push("event"));
  await session.logout();
  expect(order).toEqual(["/login", "/logout", "logged-out", "event"]);
});

test("a logout goes on through an outage, and leaves a later login alone", async () => {
  const { session, server, fired, api } = await loggedIn();
  server.routes["/logout"] = (_request, usual) =>
    server.to("/logout").length > 3 ? usual() : { status: 503 };
  await session.logout();
  await session.login(BOB);
  await until(() => !isAlive(server));
  expect(fired("error")).toHaveLength(1);
  expect((await api("/me")).user).toBe("bob");
});

test("a logout is not sent again once the same user has logged in, who may have the same token", async () => {
  const { session, server } = await loggedIn();
  server.routes["/logout"] = () => ({ status: 503, headers: { "retry-after": "1" } });
  await session.logout();
  const gate = server.hold("/login");
  const login = session.login(ALICE);
  await sleep(1100);
  gate.release();
  await login;
  await sleep(100);
  expect(server.to("/logout")).toHaveLength(1);
});

test("a logout that could not be stored spends no refresh token that others still have", async () => {
  const inner = memoryStorage();
  let isDown = false;
  const update = (change) => (isDown ? Promise.reject(new Error("EIO")) : inner.update(change));
  const { session, server } = await loggedIn({ storage: { ...inner, update } });
  server.routes["/logout"] = () => ({ status: 401 });
  isDown = true;
  expect((await failure(session.logout())).code).toBe("storage");
  expect(server.to("/refresh")).toEqual([]);
});

test("logout() does not wait for a server that stalls", async () => {
  const { session, server } = instance(await backend(), { timeout: 3600_000 });
  await session.login(ALICE);
  const gate = server.hold("/logout");
  await session.logout();
  expect(isAlive(server)).toBe(true);
  gate.release();
  await until(() => !isAlive(server));
});

test("a logout that is still pending keeps no script alive", async () => {
  const server = await backend();
  server.routes["/logout"] = () => ({ status: 503 });
  const { stdout } = await runScript(`
    import { createSession, endpoints } from "tokenkeep";
    const session = createSession({ provider: endpoints(${JSON.stringify(server.urls)}) });
    await session.login(${JSON.stringify(ALICE)});
    await session.logout();
    console.log(session.getState().status);`);
  expect([stdout, server.to("/logout").length]).toEqual(["logged-out\n", 3]);
});
