import { endpoints } from "tokenkeep";
import { describe, expect, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { backend, failure, instance } from "../support/helpers.js";
import { jwt } from "../support/jwt.js";

/** Resolves to the state's user after a login and a refresh, whose replies have these fields too. */
async function userAfterRefresh(inLogin, inRefresh, options) {
  const { session, server } = instance(await backend(), options);
  const adding = (fields) => (_request, usual) => ({ body: { ...usual().body, ...fields } });
  Object.assign(server.routes, { "/login": adding(inLogin), "/refresh": adding(inRefresh) });
  await session.login(ALICE);
  await session.refresh();
  return session.getState().user;
}

describe("`readUser`", () => {
  const ADA = { user: { name: "Ada" } };

  test.each([
    (reply) => ({ name: reply.user?.name }),
    (reply) => ({ name: reply.user?.name ?? null }),
    (reply) => ({ name: reply.user?.name ?? "Guest" }),
    (reply) => ({ name: reply.user?.name, roles: reply.user?.roles ?? [] }),
    (reply) => ({ ...reply.user }),
    (reply) => ({ name: reply.user.name }),
  ])("keeps the user through a refresh that names none: %s", async (readUser) => {
    expect(await userAfterRefresh(ADA, {}, { readUser })).toMatchObject({ name: "Ada" });
  });

  test("takes the user of a refresh that names one", async () => {
    const readUser = (reply) => ({ name: reply.user?.name ?? "Guest" });
    const user = await userAfterRefresh(ADA, { user: { name: "Ada L." } }, { readUser });
    expect(user).toEqual({ name: "Ada L." });
  });

  test("takes a field that has become false", async () => {
    const readUser = (reply) => ({ admin: reply.user.admin });
    const replies = [true, false].map((admin) => ({ user: { admin } }));
    expect(await userAfterRefresh(...replies, { readUser })).toEqual({ admin: false });
  });

  test("gives its default if the login names no user either", async () => {
    const readUser = (reply) => ({ name: reply.user?.name ?? "Guest" });
    expect(await userAfterRefresh({}, {}, { readUser })).toEqual({ name: "Guest" });
  });
});

test("a refresh's own user replaces the login's, but its ID token does not", async () => {
  const login = { user: { name: "Ada" } };
  expect(await userAfterRefresh(login, { user: { name: "Ada L." } })).toEqual({ name: "Ada L." });
  expect(await userAfterRefresh(login, { id_token: jwt({ name: "A" }) })).toEqual({ name: "Ada" });
});

describe("a provider of your own with `user`", () => {
  const login = () => ({ token: "A", user: { id: "from the reply" } });

  test("is asked with the new tokens, and gives the state's user", async () => {
    const provider = { login, user: ({ access_token }) => ({ id: 7, saw: access_token }) };
    const { session } = instance(await backend(), { provider });
    await session.login({});
    expect(session.getState().user).toEqual({ id: 7, saw: "A" });
  });

  test("is asked whether a 403 has ended the login", async () => {
    const server = await backend();
    const user = ({ access_token }, { fetch }) =>
      fetch(`${server.url}/me`, { headers: { authorization: `Bearer ${access_token}` } });
    const { api, session } = instance(server, { provider: { ...endpoints(server.urls), user } });
    server.routes["/orders"] = ({ bearer }) =>
      server.userOf(bearer) ? { body: "ok" } : { status: 403 };
    await session.login(ALICE);
    server.expire();
    await api("/orders");
    expect(server.counts.refreshes).toBe(1);
  });

  test("that is no function is left alone", async () => {
    const { session } = instance(await backend(), { provider: { login, user: "ada" } });
    await session.login({});
    expect(session.getState().user).toEqual({ id: "from the reply" });
  });
});

describe("a renewal whose JWT has changed", () => {
  async function renewedFrom(before, after) {
    const { api, session, server } = instance(await backend());
    const token = jwt({ sub: "ada", ...after });
    await session.setTokens({
      token: jwt({ sub: "ada", ...before }),
      refresh: "R",
      user: { id: 1 },
    });
    server.routes["/refresh"] = () => ({ body: { token } });
    server.routes["/pay"] = ({ bearer }) => ({ status: bearer === token ? 204 : 401 });
    return { session, call: api.post("/pay") };
  }

  test.each([
    [{ profile: { organization: "acme" } }, { profile: { organization: "globex" } }],
    [{ user_metadata: { company: "acme" } }, { user_metadata: { company: "globex" } }],
    [
      { profile: { team: "a" }, tenant_id: 1 },
      { profile: { team: "b" }, tenant_id: 1 },
    ],
    [{ organization: "Acme Inc." }, { organization: "Globex Corp." }],
  ])("from %j to %j is an ordinary one", async (before, after) => {
    const { session, call } = await renewedFrom(before, after);
    await call;
    expect(session.getState().user).toEqual({ id: 1 });
  });

  test.each([
    [{ tenant_id: "a" }, { tenant_id: "b" }],
    [{ tenant: "Acme" }, { tenant: "Globex" }],
    [{ org: "acme" }, { org: "globex" }],
    [{ org: "Acme" }, { org: "Globex" }],
    [{ user: { organization: "64f1a2b3" } }, { user: { organization: "64f1afff" } }],
    [{ profile: { tenant_id: "a" } }, { profile: { tenant_id: "b" } }],
    [{ profile: { organization: { id: 1 } } }, { profile: { organization: { id: 2 } } }],
    [{ app_metadata: { organization: "acme" } }, { app_metadata: { organization: "globex" } }],
  ])("from %j to %j stops the call", async (before, after) => {
    const { call } = await renewedFrom(before, after);
    expect((await failure(call)).code).toBe("login-required");
  });
});

test("a new login to another organisation stops a call, however the two are spelt", async () => {
  const { api, session, server } = instance(await backend());
  const logInTo = (org) => session.setTokens({ token: jwt({ sub: "ada", org }) });
  await logInTo("Acme Inc.");
  server.routes["/pay"] = () => logInTo("IBM").then(() => ({ status: 401 }));
  expect((await failure(api.post("/pay"))).code).toBe("login-required");
  expect(server.to("/pay")).toHaveLength(1);
});
