// What a session does, and tells its caller, when a refresh is rejected or may have been.
import { inspect } from "node:util";
import { endpoints, memoryStorage } from "tokenkeep";
import { cookieSupport } from "tokenkeep/node";
import { CookieJar } from "tough-cookie";
import { beforeEach, describe, expect, test } from "vitest";
import { ALICE, BOB, SECRET } from "../support/authority.js";
import { stopClock } from "../support/clock.js";
import { backend, failure, instance, loggedIn, shiftClock, until } from "../support/helpers.js";

beforeEach(stopClock);

/** Too long to wait for, so that each renewal makes one request. */
const LATER = { "retry-after": "6" };

async function expiredWith(reply, options) {
  const it = await loggedIn(options);
  it.server.routes["/refresh"] = typeof reply === "function" ? reply : () => reply;
  it.server.expire();
  return { ...it, fixServer: () => delete it.server.routes["/refresh"] };
}

describe.each([
  "Please try again later",
  "请稍后重试",
  "Bitte versuchen Sie es später erneut",
  "Veuillez vous reconnecter",
])("a refresh that is answered 200 with `success: false` and only %j", (message) => {
  const reply = { body: { success: false, message }, headers: LATER };

  test("keeps the login", async () => {
    const { api, fired, fixServer } = await expiredWith(reply);
    expect((await failure(api("/me"))).code).toBe("auth-unavailable");
    fixServer();
    shiftClock(6000);
    expect((await api("/me")).user).toBe("alice");
    expect(fired("login-required")).toEqual([]);
  });

  test("recovers from three such renewals, and asks for a login unless it can read that", async () => {
    const { api, fixServer } = await expiredWith(reply);
    const codes = [];
    for (let renewal = 0; renewal < 3; renewal++) {
      codes.push((await failure(api("/me"))).code);
      shiftClock(6000);
    }
    const third = message.endsWith("later") ? "auth-unavailable" : "login-required";
    expect(codes).toEqual(["auth-unavailable", "auth-unavailable", third]);
    fixServer();
    expect((await api("/me")).user).toBe("alice");
  });
});

test.each([
  { success: false, code: 401, message: "请重新登录" },
  { success: false, code: 10001, message: "请重新登录" },
  { success: false, status: 403, message: "Bitte neu anmelden" },
  { error: "reauthenticate", message: "Bitte neu anmelden" },
])("a refresh that is answered 200 with the code in %j asks for a login at once", async (body) => {
  const { api } = await expiredWith({ body });
  expect((await failure(api("/me"))).reason).toBe("refresh-refused");
});

test("a visitor whose cookie is rejected by a sentence alone is asked to log in", async () => {
  const server = await backend();
  server.routes["/refresh"] = () => ({ body: { success: false, message: "Not logged in" } });
  const provider = endpoints({ ...server.urls, refreshVia: "cookie" });
  const ownFetch = (...request) => fetch(...request);
  const { api, fired } = instance(server, { provider, restore: true, fetch: ownFetch });
  expect((await failure(api("/me"))).code).toBe("login-required");
  expect([server.to("/refresh").length, fired("error")]).toEqual([1, []]);
});

describe("a quarantined token, while the session stays open", () => {
  const GATEWAY = { status: 400, body: { message: "请稍后重试" } };

  test("is probed by calls under a back-off, and `login-required` fires once", async () => {
    const { api, server, fired, fixServer } = await expiredWith(GATEWAY);
    const counts = [];
    for (const ms of [0, 20_000, 20_000, 20_000, 20_000, 20_000, 20_000, 5000]) {
      shiftClock(ms);
      expect((await failure(api("/me"))).reason).toBe("refresh-refused");
      counts.push(server.to("/refresh").length);
    }
    expect(counts).toEqual([1, 2, 3, 4, 5, 6, 7, 7]);
    fixServer();
    shiftClock(30_000);
    expect((await api("/me")).user).toBe("alice");
    expect([fired("login-required").length, fired("login").length]).toEqual([1, 2]);
  });

  test("is probed for a held call", async () => {
    const { api, fired, fixServer } = await expiredWith(GATEWAY);
    const held = api("/me", { whenLoginRequired: "wait" });
    await until(() => fired("login-required").length);
    fixServer();
    shiftClock(1000);
    expect((await held).user).toBe("alice");
  });

  test("is not probed again once it is known to be revoked", async () => {
    const { api, server, fixServer } = await expiredWith(GATEWAY);
    await failure(api("/me"));
    fixServer();
    server.revoke();
    for (let call = 0; call < 3; call++) {
      shiftClock(60_000);
      await failure(api("/me"));
    }
    expect(server.to("/refresh")).toHaveLength(2);
  });
});

describe("the `login-required` error of a rejected", () => {
  test("refresh has the reply, as the error of login() has", async () => {
    const { api } = await expiredWith(({ fields }) => ({
      status: 403,
      body: { error: "mfa_required", mfa_token: `M-${SECRET}`, sent: fields.refresh_token },
    }));
    const error = await failure(api("/me"));
    expect(error).toMatchObject({ reason: "refresh-refused", status: 403, detail: "mfa_required" });
    expect(error.data).toEqual({ error: "mfa_required", mfa_token: `M-${SECRET}`, sent: "***" });
    expect(JSON.stringify(error) + inspect(error.data)).not.toContain(SECRET);
  });

  test("refresh does not show a cookie that the reply repeats", async () => {
    const server = await backend({ cookie: "refresh" });
    const provider = endpoints({ ...server.urls, refreshVia: "cookie" });
    const { session } = instance(server, { provider, cookies: cookieSupport(CookieJar) });
    await session.login(ALICE);
    server.routes["/refresh"] = ({ cookies }) => ({ status: 403, body: { sent: cookies.rt } });
    expect((await failure(session.refresh())).data).toEqual({ sent: "***" });
  });

  test("automatic login has the reply too", async () => {
    const { api } = instance(await backend(), { credentials: { ...ALICE, password: "nope" } });
    expect((await failure(api("/me"))).data).toEqual({ message: "Wrong password" });
  });
});

describe('a call with auth: "optional" that finds the login over', () => {
  async function withPublicRoute(client) {
    const it = await loggedIn({ client: { auth: "optional", ...client } });
    it.server.routes["/feed"] = ({ bearer, text }, usual) =>
      bearer ? usual() : { body: { anonymous: text } };
    it.server.revoke();
    return it;
  }

  test.each([{}, { whenLoginRequired: "wait" }])(
    "goes out without a token (%j)",
    async (client) => {
      const { api, fired } = await withPublicRoute(client);
      expect(await api.post("/feed", { body: "hello" })).toEqual({ anonymous: "hello" });
      expect(fired("login-required")).toHaveLength(1);
    },
  );

  test("fails if its body cannot be sent twice", async () => {
    const { api, server } = await withPublicRoute();
    const body = new Blob(["once"]).stream();
    expect((await failure(api.post("/feed", { body }))).code).toBe("login-required");
    expect(server.to("/feed")).toHaveLength(1);
  });

  test("fails if the token server is down, since the login may be good", async () => {
    const { api, server } = await withPublicRoute();
    server.routes["/refresh"] = () => ({ status: 503, headers: LATER });
    expect((await failure(api("/feed"))).code).toBe("auth-unavailable");
  });

  test.each([
    ["a logout", (session) => session.logout()],
    ["another user's login", (session) => session.login(BOB)],
  ])("is not sent again after %s", async (_name, act) => {
    const { api, server, session } = await withPublicRoute();
    const gate = server.hold("/refresh");
    const call = failure(api.post("/feed"));
    await gate.reached;
    await act(session);
    expect([(await call).code, server.to("/feed").length]).toEqual(["login-required", 1]);
  });
});

test("printing a provider does not show the headers of its logout route", () => {
  const logout = { url: "https://example.com/logout", headers: { "x-api-key": SECRET } };
  const provider = endpoints({ login: "https://example.com/login", logout });
  expect(inspect(provider, { depth: 9 })).not.toContain(SECRET);
});

test("a refresh that is rejected in another session does not give this one's error a reply", async () => {
  const storage = memoryStorage();
  const { api, server } = await loggedIn({ storage });
  server.revoke();
  await failure(api("/me"));
  const error = await failure(instance(server, { storage }).api("/me"));
  expect([error.reason, error.data]).toEqual(["refresh-refused", undefined]);
});
