import { endpoints, memoryStorage } from "tokenkeep";
import { cookieSupport } from "tokenkeep/node";
import { CookieJar } from "tough-cookie";
import { expect, test } from "vitest";
import { ALICE, BOB } from "../support/authority.js";
import { backend, failure, instance, loggedIn, until } from "../support/helpers.js";

async function withProfiles({ cookie, ...options } = {}) {
  const server = await backend({ cookie });
  const profile = { plan: "free" };
  server.routes["/user"] = (_request, usual) => {
    const reply = usual();
    return reply.status ? reply : { body: { id: reply.body.user, ...profile } };
  };
  const provider = endpoints({ ...server.urls, user: `${server.url}/user`, cookieOnly: !!cookie });
  const shared = {
    provider,
    storage: memoryStorage(),
    cookies: cookie && cookieSupport(CookieJar),
    ...options,
  };
  const [it, other] = [instance(server, shared), instance(server, shared)];
  await it.session.login(ALICE);
  return { ...it, other: other.session, profile };
}

test.each([undefined, "session"])(
  "every session sees the new profile, with cookie: %s",
  async (cookie) => {
    const { session, other, server, profile, events } = await withProfiles({ cookie });
    const { loginId } = session.getState();
    profile.plan = "pro";
    expect(await session.refreshUser()).toEqual({ id: "alice", plan: "pro" });
    await until(() => other.getState().user?.plan === "pro");
    expect([other.getState().loginId, server.counts.refreshes]).toEqual([loginId, 0]);
    expect(events.map(({ type }) => type)).toEqual(["login"]);
  },
);

test("`readUser` picks from the reply", async () => {
  const { session, profile } = await withProfiles({
    readUser: ({ plan }) => plan && { tier: plan },
  });
  profile.plan = "pro";
  expect(await session.refreshUser()).toEqual({ tier: "pro" });
});

test("an expired token is renewed", async () => {
  const { session, server, profile } = await withProfiles();
  server.expire();
  profile.plan = "pro";
  expect([(await session.refreshUser()).plan, server.counts.refreshes]).toEqual(["pro", 1]);
});

test.each([
  [{ status: 503 }, "auth-unavailable", 0],
  [{ status: 403 }, "login-refused", 1],
])("after %j, the login and the user stay", async (reply, code, refreshes) => {
  const { session, server, api } = await withProfiles();
  server.routes["/user"] = () => reply;
  for (let n = 0; n < 3; n++) expect((await failure(session.refreshUser())).code).toBe(code);
  expect([session.getState().user.id, (await api("/me")).user]).toEqual(["alice", "alice"]);
  expect(server.counts.refreshes).toBe(refreshes);
});

test.each([
  ["another user's login", (session) => session.login(BOB), "bob"],
  ["a logout", (session) => session.logout(), undefined],
])("an answer that comes after %s is dropped", async (_what, change, shown) => {
  const { session, server } = await withProfiles();
  const usual = server.routes["/user"];
  const gate = server.hold("/user", "after");
  const asking = failure(session.refreshUser());
  await gate.reached;
  server.routes["/user"] = usual;
  await change(session);
  gate.release();
  expect([(await asking).code, session.getState().user?.id]).toEqual(["login-required", shown]);
});

test("a profile of another user is not shown under this login", async () => {
  const { session, profile } = await withProfiles();
  profile.id = "bob";
  expect((await failure(session.refreshUser())).code).toBe("login-refused");
  expect(session.getState().user.id).toBe("alice");
});

test("it needs a `user` route, and a login", async () => {
  expect((await failure((await loggedIn()).session.refreshUser())).code).toBe("config");
  const { session } = await withProfiles();
  await session.logout();
  expect((await failure(session.refreshUser())).code).toBe("login-required");
});

test.each([
  [401, "login-required", "logged-out"],
  [403, "login-refused", "logged-in"],
])("with no refresh token, a %d gives %s", async (status, code, after) => {
  const { session, server } = await withProfiles();
  await session.setTokens({ access_token: server.login(ALICE).body.access_token });
  server.routes["/user"] = () => ({ status });
  expect([(await failure(session.refreshUser())).code, session.getState().status]).toEqual([
    code,
    after,
  ]);
});

test("a failure in an envelope is not taken for the user", async () => {
  const { session, server } = await withProfiles();
  server.routes["/user"] = () => ({ body: { success: false, data: { reason: "maintenance" } } });
  await failure(session.refreshUser());
  expect(session.getState().user).toEqual({ id: "alice", plan: "free" });
});
