import { inspect } from "node:util";
import { createClient, endpoints, memoryStorage, oauth2 } from "tokenkeep";
import { describe, expect, test } from "vitest";
import { ALICE, BOB, PASSWORD, SECRET } from "../support/authority.js";
import { backend, failure, instance, loggedIn, shiftClock, until } from "../support/helpers.js";
import { jwt } from "../support/jwt.js";
import { runScript } from "../support/processes.js";

/** Each login's reply has these fields too. */
async function withReply(more, options) {
  const it = instance(await backend(), options);
  it.server.routes["/login"] = (request, usual) => ({
    body: { ...usual().body, ...more(request.fields) },
  });
  return it;
}

describe("the state's user and loginId", () => {
  test("reach every instance, outlast renewals, change with a login and end with it", async () => {
    const storage = memoryStorage();
    const { session, server } = await withReply(({ username }) => ({ user: { name: username } }), {
      storage,
    });
    const other = instance(server, { storage }).session;
    await session.login(ALICE);
    const first = session.getState();
    await session.refresh();
    await other.getTokens();
    expect(other.getState()).toEqual(first);
    expect(first).toEqual({
      status: "logged-in",
      expiresAt: null,
      user: { name: "alice" },
      loginId: expect.any(String),
    });

    await session.login(BOB);
    await until(() => other.getState().user.name === "bob");
    expect(other.getState().loginId).not.toBe(first.loginId);
    await session.logout();
    expect(session.getState()).toEqual({ status: "logged-out", expiresAt: null });
  });

  // biome-ignore format: a table
  test.each([
    ["an ID token's claims", { id_token: jwt({ sub: "1", name: "Zoë 名", nonce: "n" }) }, undefined, { sub: "1", name: "Zoë 名" }],
    ["the reply's user first", { id_token: jwt({ sub: "1" }), user: { id: 2 } }, undefined, { id: 2 }],
    ["`readUser`", { profile: { id: 3 }, user: { id: 2 } }, (reply) => reply.profile, { id: 3 }],
    ["`readUser`, without the tokens", {}, (reply) => ({ ...reply, copy: reply.access_token, id: 4 }), { id: 4 }],
    ["nothing with `readUser: false`", { user: { id: 2 } }, false, undefined],
    ["nothing if `readUser` throws", {}, (reply) => reply.no.such, undefined],
  ])("the user is %s", async (_name, fields, readUser, user) => {
    const { session } = await withReply(() => fields, { readUser });
    await session.login(ALICE);
    await session.refresh();
    expect(session.getState().user).toEqual(user);
  });
});

describe("the status, once the access token has expired", () => {
  const past = () => jwt({ exp: Math.floor(Date.now() / 1000) + 30 });

  // biome-ignore format: a table
  test.each([
    ["logged-out", "no refresh token", () => ({ refresh_token: undefined }), {}],
    ["logged-out", "one that the reply says has expired", () => ({ refresh_expires_in: 90 }), {}],
    ["logged-out", "one that says so itself", () => ({ refresh_token: past() }), {}],
    ["logged-in", "one that lives", () => ({ refresh_expires_in: 900 }), {}],
    ["logged-in", "one of unknown life", () => ({ refresh_expires_in: 0 }), {}],
    ["logged-in", "credentials", () => ({ refresh_token: undefined }), { credentials: ALICE }],
  ])("is %s with %s", async (status, _name, fields, options) => {
    const { session, server, events } = await withReply(() => ({ expires_in: 60, ...fields() }), options);
    await session.login(ALICE);
    shiftClock(100_000);
    expect([session.getState().status, (await session.ready()).status]).toEqual([status, status]);
    expect([server.requests.length, events.length]).toEqual([1, 1]);
  });

  test("changes by itself, and the server still has the last word", async () => {
    const { session, api } = await withReply(() => ({ expires_in: 0.2, refresh_expires_in: 0.2 }));
    await session.login(ALICE);
    await new Promise((resolve) =>
      session.subscribe(({ status }) => status === "logged-out" && resolve()),
    );
    expect((await api("/me")).user).toBe("alice");
    expect(session.getState().status).toBe("logged-in");
  });

  test("is watched by nothing that keeps a script alive", async () => {
    const { stdout } = await runScript(`
      import { createSession } from "tokenkeep";
      const session = createSession({ provider: {} });
      await session.setTokens({ token: "A", expires_in: 3600 });
      console.log((await session.ready()).status);`);
    expect(stdout).toBe("logged-in\n");
  });
});

describe("login()", () => {
  test("resolves to the reply, without its tokens", async () => {
    const { session } = await withReply(() => ({ user: { id: 1 }, next: "/home", list: [1] }));
    expect(await session.login(ALICE)).toEqual({ user: { id: 1 }, next: "/home", list: [1] });
  });

  test("fails with what a form needs, and no password", async () => {
    const { session, server } = instance(await backend());
    const body = {
      message: "The data is invalid.",
      errors: { password: [`"${PASSWORD}" is too short`] },
    };
    server.routes["/login"] = () => ({ status: 422, body });
    const error = await failure(session.login(ALICE));
    expect(error).toMatchObject({ code: "login-refused", status: 422 });
    expect(error.detail).toMatch(/^The data is invalid/);
    expect(error.data.errors.password).toEqual(['"***" is too short']);
    expect(Object.keys(error)).not.toContain("data");
  });

  test("gives a second factor's token to the app, and not to a logger", async () => {
    const { session, server } = instance(await backend());
    server.routes["/login"] = () => ({
      status: 403,
      body: { error: "mfa_required", mfa_token: SECRET },
    });
    const error = await failure(session.login(ALICE));
    expect(error.data.mfa_token).toBe(SECRET);
    expect(inspect(error.data) + JSON.stringify(error)).not.toContain(SECRET);
  });

  test("with `remember: false` is refused where nothing would end the login", async () => {
    const { read, update, watch } = memoryStorage();
    const { session, server } = instance(await backend(), { storage: { read, update, watch } });
    expect((await failure(session.login(ALICE, { remember: false }))).message).toContain(
      "`remember`",
    );
    expect(server.requests).toEqual([]);
  });
});

test('auth: "optional" sends a token if there is a login, and otherwise fires nothing', async () => {
  const { api, session, server, events } = instance(await backend(), {
    client: { auth: "optional" },
  });
  expect((await failure(api("/me"))).status).toBe(401);
  expect([events, server.requests.map(({ bearer }) => bearer)]).toEqual([[], [undefined]]);
  const [, me] = await Promise.all([session.login(ALICE), api("/me")]);
  server.expire();
  expect([me.user, (await api("/me")).user]).toEqual(["alice", "alice"]);
});

test("nothing needs a page until a call is made, which names the cause", async () => {
  const { session } = await loggedIn();
  const providers = [
    endpoints({ login: "/login" }),
    oauth2({ tokenEndpoint: "/token", clientId: "app" }),
  ];
  for (const provider of providers) {
    expect(
      (await failure(instance({ url: "/api" }, { provider }).session.login({}))).message,
    ).toContain("outside a browser");
  }
  for (const api of [
    createClient({ session }),
    createClient({ session, baseURL: "/api" }).create({}),
  ]) {
    expect(await failure(api("/me"))).toMatchObject({
      code: "config",
      message: expect.stringMatching(/page|browser/),
    });
  }
});

test("a retry has a signal, so that a fetch which remembers its answers asks the server", async () => {
  const signals = [];
  const fetch = async (_url, { signal }) =>
    new Response("", { status: signals.push(!!signal) > 1 ? 200 : 503 });
  await (await loggedIn({ client: { fetch, retryDelay: 0 } })).api("/me");
  expect(signals).toEqual([false, true]);
});
