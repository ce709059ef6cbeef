import { startCall, withToken } from "tokenkeep";
import { expect, test } from "vitest";
import { ALICE, BOB } from "../support/authority.js";
import { backend, failure, instance, loggedIn, times, until } from "../support/helpers.js";

const fetchWith =
  (server, path = "/me") =>
  (token) =>
    fetch(server.url + path, { headers: token ? { authorization: `Bearer ${token}` } : {} });

/** An SDK, which resolves to the user, or reports an expiry in its own way. */
function sdk(
  server,
  onExpiry = () => Promise.reject(Object.assign(new Error("No"), { status: 401 })),
) {
  async function run(token) {
    const response = await fetchWith(server)(token);
    return response.ok ? (await response.json()).user : onExpiry();
  }
  return run;
}

test.each([
  ["a value's status", () => ({ status: 401 })],
  ["a value's response", () => ({ response: { status: 401 } })],
  ["an error's status", () => Promise.reject({ status: 401, response: { status: "failed" } })],
  ["an error's response", () => Promise.reject({ status: "error", response: { status: 401 } })],
])("a 401 in %s renews once for all calls, and each runs again", async (_where, onExpiry) => {
  const { session, server } = await loggedIn();
  server.expire();
  const users = await Promise.all(times(5, () => withToken(session, sdk(server, onExpiry))));
  expect(users).toEqual(times(5, () => "alice"));
  expect([server.counts.refreshes, server.to("/me").length]).toEqual([1, 10]);
});

test.each([undefined, null, 401, "401", new Error("Boom")])(
  "%s is passed on, returned or thrown",
  async (it) => {
    const { session, server } = await loggedIn();
    expect(await withToken(session, () => it)).toBe(it);
    const thrown = withToken(session, () => {
      throw it;
    });
    await expect(thrown).rejects.toBe(it);
    expect(server.counts.refreshes).toBe(0);
  },
);

test("`isExpired` replaces the default rule, may be async, and gives way if it throws", async () => {
  const { session, server } = await loggedIn();
  const isExpired = async ({ error }) => error.code === 16;
  server.expire();
  await expect(withToken(session, sdk(server), { isExpired })).rejects.toMatchObject({
    status: 401,
  });
  const grpc = sdk(server, () => Promise.reject({ code: 16 }));
  expect(await withToken(session, grpc, { isExpired })).toBe("alice");
  server.expire();
  expect((await withToken(session, fetchWith(server), { isExpired })).status).toBe(200);
});

test("the second rejection goes to the caller, and that `run` soon stops causing renewals", async () => {
  const { session, server } = await loggedIn();
  const never = () => ({ status: 401 });
  for (let n = 0; n < 10; n++) expect(await withToken(session, never)).toEqual({ status: 401 });
  expect(server.counts.refreshes).toBe(3);
  server.expire();
  expect(await withToken(session, sdk(server))).toBe("alice");
});

test("`route` tells apart the calls of one `run`", async () => {
  const { session, server } = await loggedIn();
  server.routes["/never"] = () => ({ status: 401 });
  const get = (route) => withToken(session, fetchWith(server, route), { route });
  for (let n = 0; n < 5; n++) await get("/never");
  server.expire();
  expect((await get("/me")).status).toBe(200);
});

test("a 401 for a missing scope renews nothing", async () => {
  const { session, server } = await loggedIn();
  const headers = { "www-authenticate": 'Bearer error="insufficient_scope"' };
  server.routes["/me"] = () => ({ status: 401, headers });
  await withToken(session, fetchWith(server));
  await withToken(session, () => ({ status: 401, headers }));
  expect(server.counts.refreshes).toBe(0);
});

test.each([
  ["another user's login", (session) => session.login(BOB)],
  ["a logout", (session) => session.logout()],
  ["a logout and a new login", (session) => session.logout().then(() => session.login(ALICE))],
])("`run` is not called again after %s", async (_what, change) => {
  for (const auth of [true, "optional"]) {
    const { session, server } = await loggedIn();
    const gate = server.hold("/me");
    const call = failure(withToken(session, sdk(server), { auth }));
    await gate.reached;
    server.expire();
    await change(session);
    gate.release();
    expect([(await call).code, server.to("/me").length]).toEqual(["login-required", 1]);
  }
});

test("with nobody logged in, `run` is called only if the token is optional", async () => {
  const { session, fired } = instance(await backend());
  const run = (token) => [token];
  expect(await withToken(session, run, { auth: "optional" })).toEqual([undefined]);
  expect(fired("login-required")).toEqual([]);
  expect((await failure(withToken(session, run))).code).toBe("login-required");
  expect(fired("login-required")).toHaveLength(1);
  await session.login(ALICE);
  expect(await withToken(session, run, { auth: "optional" })).toEqual([expect.any(String)]);
  expect(await withToken(session, run, { auth: false })).toEqual([undefined]);
});

test("an outage of the token server keeps the login, and a rejection ends it", async () => {
  const { session, server } = await loggedIn();
  server.expire();
  server.routes["/refresh"] = () => ({ status: 503, headers: { "retry-after": "60" } });
  expect((await failure(withToken(session, sdk(server)))).code).toBe("auth-unavailable");
  expect(session.getState().status).toBe("logged-in");

  const other = await loggedIn();
  other.server.revoke();
  const error = await failure(withToken(other.session, sdk(other.server)));
  expect([error.code, error.reason]).toEqual(["login-required", "refresh-refused"]);
});

test('with "wait", a call is held until its user logs in again', async () => {
  const { session, server, logs } = await loggedIn();
  server.revoke();
  const call = withToken(session, sdk(server), { whenLoginRequired: "wait" });
  await until(() => logs.some(([line]) => line.includes("a call is held")));
  await session.login(ALICE);
  expect(await call).toBe("alice");
});

test.each(["/me", "/refresh"])(
  "a signal stops the wait for %s, and the login is kept",
  async (path) => {
    const { session, server } = await loggedIn();
    const controller = new AbortController();
    const { signal } = controller;
    server.expire();
    const gate = server.hold(path);
    const call = failure(withToken(session, sdk(server), { signal }));
    await gate.reached;
    controller.abort(new Error("Left the page"));
    expect((await call).message).toBe("Left the page");
    gate.release();
    const never = () => expect.unreachable();
    expect(await failure(withToken(session, never, { signal }))).toBe(signal.reason);
    expect(await withToken(session, sdk(server))).toBe("alice");
  },
);

test("a started call, and its retry, run only for the user that it was started for", async () => {
  const { session, server } = await loggedIn();
  const [queued, retried] = [startCall(session), startCall(session)];
  expect(await retried.withToken(sdk(server))).toBe("alice");
  server.expire();
  expect(await retried.withToken(sdk(server))).toBe("alice");
  await session.login(BOB);
  for (const call of [queued, retried]) {
    expect((await failure(call.withToken(sdk(server)))).code).toBe("login-required");
    expect((await failure(call.canGetToken())).code).toBe("login-required");
  }
  await session.logout();
  expect((await failure(retried.withToken(String, { auth: "optional" }))).code).toBe(
    "login-required",
  );
});

test("a call that was started with nobody logged in belongs to the first user that it runs for", async () => {
  const { session, server, events } = instance(await backend());
  const call = startCall(session);
  expect([await call.canGetToken(), events]).toEqual([false, []]);
  await session.login(ALICE);
  expect([await call.canGetToken(), await call.withToken(sdk(server))]).toEqual([true, "alice"]);
  await session.login(BOB);
  expect((await failure(call.withToken(sdk(server)))).code).toBe("login-required");
});

test("a started call knows of a logout or of new tokens that were asked for just before", async () => {
  const { session } = await loggedIn();
  session.logout();
  expect(await startCall(session).canGetToken()).toBe(false);
  session.setTokens({ access_token: "from-elsewhere" });
  const call = startCall(session);
  expect(await call.canGetToken()).toBe(true);
  expect(await call.withToken(String, { whenLoginRequired: "reject" })).toBe("from-elsewhere");
});

test.each([
  ["session", () => [{}, () => {}]],
  ["run", (session) => [session, Promise.resolve()]],
  ["options", (session) => [session, () => {}, "optional"]],
  ["isExpired", (session) => [session, () => {}, { isExpired: 401 }]],
  ["auth", (session) => [session, () => {}, { auth: "maybe" }]],
  ["signal", (session) => [session, () => {}, { signal: new AbortController() }]],
  ["whenLoginRequired", (session) => [session, () => {}, { whenLoginRequired: true }]],
  ["route", (session) => [session, () => {}, { route: 1 }]],
])("a wrong `%s` gets a `config` error", async (name, argumentsFor) => {
  const { session } = await loggedIn();
  const error = await failure(withToken(...argumentsFor(session)));
  expect(error).toMatchObject({ code: "config", message: expect.stringContaining(`\`${name}\``) });
});
