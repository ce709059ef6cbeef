import { memoryStorage } from "tokenkeep";
import { describe, expect, test } from "vitest";
import { ALICE, BOB, PASSWORD } from "../support/authority.js";
import { backend, failure, instance, loggedIn, until } from "../support/helpers.js";
import { jwt } from "../support/jwt.js";

/** Whether a POST that meets a 401 is sent again, if `between` happens before the 401 arrives. */
async function isReplayed(first, between, options) {
  const it = instance(await backend(), options);
  const { api, server, session } = it;
  await first(session, it);
  const gate = server.hold("/pay");
  const call = api.post("/pay").catch((error) => error);
  await gate.reached;
  await between(session, it);
  server.routes["/pay"] = () => ({ body: "paid" });
  server.expire();
  gate.release();
  const result = await call;
  if (result !== "paid") expect(result.code).toBe("login-required");
  expect(server.to("/pay")).toHaveLength(result === "paid" ? 2 : 1);
  return result === "paid";
}

let serial = 0;
const withClaims = (claims) => (session) =>
  session.setTokens({ access_token: jwt({ ...claims, jti: serial++ }) });
const withIdToken = (claims) => (session) =>
  session.setTokens({ access_token: `opaque-${serial++}`, id_token: jwt(claims) });
const as = (fields) => (session) => session.login({ ...fields, password: PASSWORD });

describe("a call that meets a 401 under one login, when another has begun", () => {
  // biome-ignore format: a table
  test.each([
    [true, { sub: "ada" }, { sub: "ada" }],
    [true, { sub: 0 }, { sub: 0 }],
    [true, { user_id: 7 }, { user_id: 7 }],
    [true, { sub: "ada", org_id: "a" }, { sub: "ada", org_id: "a" }],
    [false, { sub: "ada" }, { sub: "bob" }],
    [false, { sub: null }, { sub: null }],
    [false, { sub: "" }, { sub: "" }],
    [false, { sub: { id: 1 } }, { sub: { id: 2 } }],
    [false, { sub: "access", user_id: 1 }, { sub: "access", user_id: 2 }],
    [false, { tenant_id: "t" }, { tenant_id: "t" }],
    [false, { sub: "ada", org_id: "a" }, { sub: "ada", org_id: "b" }],
    [false, { sub: "ada" }, { sub: "ada", org_id: "b" }],
    [false, { sub: "ada", o: { id: "a" } }, { sub: "ada", o: { id: "b" } }],
    [false, { sub: "ada", organization: ["a"] }, { sub: "ada", organization: ["b"] }],
    [false, { sub: "ada", activeOrganizationId: "a" }, { sub: "ada", activeOrganizationId: "b" }],
    [false, { sub: "ada", "urn:x:resourceowner:id": "a" }, { sub: "ada", "urn:x:resourceowner:id": "b" }],
    [false, { sub: "ada", tid: "a" }, { sub: "ada", tid: "b" }],
    [false, { sub: "ada", "https://x.test/tenantId": 1 }, { sub: "ada", "https://x.test/tenantId": 2 }],
    [false, { sub: "ada", app_metadata: { tenant: "a" } }, { sub: "ada", app_metadata: { tenant: "b" } }],
  ])("goes on: %s, from the claims %j to %j", async (expected, before, after) => {
    expect(await isReplayed(withClaims(before), withClaims(after))).toBe(expected);
  });

  // biome-ignore format: a table
  test.each([
    [true, { tenantId: "t", emailAddress: "ada" }, { tenantId: "t", emailAddress: "ADA" }],
    [false, { tenantId: "t", emailAddress: "ada" }, { tenantId: "t", emailAddress: "bob" }],
    [false, { tenantId: "t", badge: "ada" }, { tenantId: "t", badge: "bob" }],
    [false, { tenantId: "t", username: "ada" }, { tenantId: "u", username: "ada" }],
    [false, { workspace: "t", username: "ada" }, { workspace: "u", username: "ada" }],
    [false, { username: "", badge: "ada" }, { username: "", badge: "bob" }],
  ])("goes on: %s, from the credentials %j to %j", async (expected, before, after) => {
    expect(await isReplayed(as(before), as(after))).toBe(expected);
  });

  test("goes by the ID token if the access token is opaque", async () => {
    const [ada, bob] = [withIdToken({ sub: "ada" }), withIdToken({ sub: "bob" })];
    expect([await isReplayed(ada, ada), await isReplayed(ada, bob)]).toEqual([true, false]);
  });

  test("stops at another name, although the subject is the same", async () => {
    const logIn =
      (username) =>
      (session, { server }) => {
        server.routes["/login"] = () => ({ body: { token: jwt({ sub: "app", jti: username }) } });
        return session.login({ username });
      };
    expect(await isReplayed(logIn("ada"), logIn("bob"))).toBe(false);
  });

  test.each([
    ["its own instance", (session) => session],
    [
      "an instance that it cannot hear",
      (_session, { server }, storage) => instance(server, { storage }).session,
    ],
  ])("never crosses a logout in %s, even to the same user", async (_name, pick) => {
    const storage = memoryStorage();
    async function outAndIn(...parts) {
      const session = pick(...parts, storage);
      await session.logout();
      await session.login(ALICE);
    }
    const unnotified = { ...storage, watch: () => () => {} };
    expect(await isReplayed(as(ALICE), outAndIn, { storage: unnotified })).toBe(false);
  });
});

describe("when the session's own credentials take over from a revoked login", () => {
  const service = { apiKey: "k", password: PASSWORD };
  const revoke = (_session, { server }) => server.revoke();
  const fromElsewhere = (session, { server }) => session.setTokens(server.login(BOB).body);
  const fromFile =
    (storage) =>
    (session, { server }) =>
      storage.update(() => server.login(BOB).body).then(session.getTokens);

  test.each([
    [false, "setTokens()", fromElsewhere, ALICE],
    [false, "login() with nameless credentials", as({ badge: "bob" }), service],
    [true, "login() with the same name", as(ALICE), () => ALICE],
    [true, "login() with those credentials", (session) => session.login({ ...service }), service],
    [true, "login() with none", (session) => session.login(), () => service],
    [true, "a call", (_session, { api }) => api("/me").catch(() => {}), service],
  ])(
    "a call goes on: %s, if the login came from %s",
    async (expected, _name, first, credentials) => {
      expect(await isReplayed(first, revoke, { credentials })).toBe(expected);
    },
  );

  test("a call goes on if the login was found in the storage", async () => {
    const storage = memoryStorage();
    expect(await isReplayed(fromFile(storage), revoke, { credentials: service, storage })).toBe(
      true,
    );
  });
});

describe("a renewal", () => {
  async function renewedTo(claims) {
    const it = await loggedIn();
    await it.session.setTokens({ token: jwt({ sub: "ada", org_id: "a" }), refresh: "R" });
    it.server.routes["/refresh"] = () => ({ body: { token: jwt(claims) } });
    it.server.routes["/pay"] = ({ bearer }) => ({ status: bearer === jwt(claims) ? 204 : 401 });
    it.events.length = 0;
    const code = await it.api.post("/pay").catch((error) => error.code);
    return { code, events: it.events.map(({ type }) => type) };
  }

  test.each([{ sub: "bob" }, { sub: "ada", org_id: "b" }])(
    "that returns %j is a new login, which the call does not pass to",
    async (claims) => {
      expect(await renewedTo(claims)).toEqual({ code: "login-required", events: ["login"] });
    },
  );

  test.each([{ sub: "ada" }, { sub: "ada", org_id: "a", role: "admin" }, {}])(
    "that returns %j goes on with the login",
    async (claims) => {
      expect(await renewedTo(claims)).toEqual({ code: undefined, events: ["refresh"] });
    },
  );
});

test.each([
  [{ token: jwt({ email: "ada" }) }, { token: jwt({ email: "bob" }) }],
  [
    { token: "A", user: { id: 1 } },
    { token: "B", user: { id: 2 } },
  ],
  [
    { token: "A", organization_id: 1 },
    { token: "B", organization_id: 2 },
  ],
])("a held call does not pass from %j to %j", async (first, second) => {
  const { api, session, server, fired } = instance(await backend(), { provider: {} });
  await session.setTokens(first);
  const call = failure(api.post("/pay", { whenLoginRequired: "wait" }));
  await until(() => fired("login-required").length);
  await session.setTokens(second);
  expect((await call).code).toBe("login-required");
  expect(server.to("/pay")).toHaveLength(1);
});

describe("a call that has yet to be sent is not sent as the next user", () => {
  const [ada, bob] = ["ada", "bob"].map((sub) => ({ token: jwt({ sub }) }));

  test.each([
    ["its hook runs", (api, onRequest) => api.post("/pay", { onRequest })],
    [
      "its Request is read",
      (api, _hook, url) => api.native(new Request(url, { method: "POST", body: "x" })),
    ],
  ])("while %s", async (_name, send) => {
    const { api, session, server } = instance(await backend());
    await session.setTokens(ada);
    const call = failure(send(api, () => session.getTokens(), `${server.url}/pay`));
    await session.setTokens(bob);
    expect([(await call).code, server.requests]).toEqual(["login-required", []]);
  });

  test("while the record loads", async () => {
    const storage = memoryStorage();
    await instance(await backend(), { storage }).session.setTokens(ada);
    const { api, session, server } = instance(await backend(), { storage });
    const call = failure(api.post("/pay"));
    await session.setTokens(bob);
    expect([(await call).code, server.requests]).toEqual(["login-required", []]);
  });
});

test("refresh() resolves when it brings another organisation", async () => {
  const { session, server } = instance(await backend());
  await session.setTokens({ token: jwt({ sub: "ada", org_id: "a" }), refresh: "R" });
  server.routes["/refresh"] = () => ({ body: { token: jwt({ sub: "ada", org_id: "b" }) } });
  await expect(session.refresh()).resolves.toBeUndefined();
});

test("a call is told why it did not pass to a login of unknown owner", async () => {
  const { api, session, server } = instance(await backend(), { credentials: ALICE });
  await session.setTokens(server.login(BOB).body);
  server.revoke();
  expect((await failure(api.post("/pay"))).message).toMatch(/not known to be the same user/);
  expect((await api("/me")).user).toBe("alice");
});
