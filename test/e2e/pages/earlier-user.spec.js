// What a browser keeps of an earlier user: the cookie, and the cache.
import { ALICE, BOB } from "../../support/authority.js";
import { expect, test } from "../fixtures.js";

const setting = (name) => ({
  body: {},
  headers: { "set-cookie": `who=${name}; Path=/; HttpOnly` },
});

/** A wrong password is answered by a redirect, which leaves the cookie as it is. */
async function openCookieSession({ openTabs, server }, profileOf) {
  Object.assign(server.routes, {
    "/login": ({ fields }) =>
      fields.password === "right"
        ? setting(fields.username)
        : { status: 302, headers: { location: "/" } },
    "/logout": () => setting(""),
    "/user": ({ cookies: { who } }) => (who ? { body: profileOf(who) } : { status: 401 }),
    "/me": ({ cookies: { who } }) => (who ? { body: { user: who } } : { status: 401 }),
  });
  const endpoints = { cookieOnly: true, refresh: null, user: `${server.url}/user` };
  const [tab] = await openTabs(1, { storage: "indexedDbStorage", endpoints });
  const logIn = (username, password = "right") =>
    tab.page.evaluate(
      (credentials) =>
        globalThis.session.login(credentials).then(
          () => "done",
          (error) => error.code,
        ),
      { username, password },
    );
  expect(await logIn("ada")).toBe("done");
  return { tab, logIn };
}

test("a wrong password is no login, though the user's fields change", async ({
  openTabs,
  server,
}) => {
  const profileOf = (username) => ({ id: 1, username, lastSeen: performance.now() });
  const { tab, logIn } = await openCookieSession({ openTabs, server }, profileOf);
  expect(await logIn("bob", "wrong")).toBe("login-refused");
  expect(await tab.ask("calls")).toEqual(["ada"]);
});

for (const [what, profileOf, mustLogOut] of [
  ["the same field names another user", (who) => ({ id: 1, username: who }), false],
  [
    "the same field has an address, which may be an alias",
    (who) => ({ id: 1, username: `${who}@example.com` }),
    true,
  ],
  ["the name is in another field", (who) => ({ id: 1, nickname: who }), true],
  ["the user has no id, and never changes", () => ({ role: "admin" }), true],
]) {
  test(`a wrong password in a tab that knows only the cookie is no login, where ${what}`, async ({
    openTabs,
    server,
  }) => {
    await openCookieSession({ openTabs, server }, profileOf);
    const endpoints = { cookieOnly: true, refresh: null, user: `${server.url}/user` };
    const [fresh] = await openTabs(1, { storage: "memoryStorage", endpoints });
    const logIn = () =>
      fresh.page.evaluate(() =>
        globalThis.session.login({ username: "bob", password: "wrong" }).catch(({ code }) => code),
      );
    expect(await logIn()).toBe("login-refused");
    // If nothing tells whose credentials they are, the login is tried again without the old cookie.
    expect(server.to("/logout")).toHaveLength(mustLogOut ? 1 : 0);

    server.routes["/logout"] = () => ({ status: 403 });
    await fresh.ask("session", "login", { username: "ada", password: "right" });
    const [other] = await openTabs(1, { storage: "memoryStorage", endpoints });
    const sent = server.to("/login").length;
    await expect(
      other.ask("session", "login", { username: "bob", password: "wrong" }),
    ).rejects.toThrow("Log out first");
    expect(server.to("/login")).toHaveLength(sent + 1);
  });
}

test("a user whom the route does not name can log in again", async ({ openTabs, server }) => {
  const { tab, logIn } = await openCookieSession({ openTabs, server }, () => ({ id: 1 }));
  expect(await logIn("ada")).toBe("done");
  expect(await logIn("bob", "wrong")).toBe("login-refused");
  expect([await tab.ask("calls"), server.to("/logout").length]).toEqual([["ada"], 0]);

  // A session with another storage has only the cookie to go by.
  const endpoints = { cookieOnly: true, refresh: null, user: `${server.url}/user` };
  const [fresh] = await openTabs(1, { storage: "memoryStorage", endpoints });
  await fresh.ask("session", "login", { username: "ada", password: "right" });
  expect(await fresh.ask("calls")).toEqual(["ada"]);
});

test("a login whose proof meets an outage leaves no earlier user in the state", async ({
  openTabs,
  server,
}) => {
  const { tab, logIn } = await openCookieSession({ openTabs, server }, (id) => ({ id }));
  server.routes["/user"] = () => ({ status: 503 });
  expect(await logIn("bob")).toBe("auth-unavailable");
  await expect.poll(async () => (await tab.ask("session", "getState")).user).toBeUndefined();
});

test("a late response to a call with `auth: false` does not bring that user back", async ({
  openTabs,
  server,
}) => {
  const { tab, logIn } = await openCookieSession({ openTabs, server }, (id) => ({ id }));
  let answer;
  server.routes["/slow"] = () => new Promise((resolve) => (answer = resolve));
  const slow = tab.page.evaluate(() =>
    globalThis.api("/slow", { auth: false, credentials: "include" }),
  );
  await expect.poll(() => !!answer).toBe(true);
  await tab.ask("session", "logout");
  await logIn("bob");
  answer(setting("ada"));
  await slow;
  expect(await tab.ask("calls")).toMatchObject([{ code: "login-required" }]);
});

test("`tokenHeader` takes no earlier user's token from the cache", async ({ openTabs, server }) => {
  const [tab] = await openTabs(1, { storage: "webStorage", client: { tokenHeader: "x-new" } });
  const headers = {
    etag: '"1"',
    "cache-control": "private, no-cache",
    "access-control-expose-headers": "x-new",
  };
  server.routes["/countries"] = (request) =>
    request.headers["if-none-match"]
      ? { status: 304, headers }
      : { body: {}, headers: { ...headers, "x-new": request.bearer } };
  for (const user of [ALICE, BOB]) {
    await tab.ask("session", "login", user);
    await tab.ask("calls", 1, 0, "/countries");
  }
  expect(await tab.ask("calls")).toEqual(["bob"]);
});
