import { csrf, endpoints } from "tokenkeep";
import { cookieSupport } from "tokenkeep/node";
import { CookieJar } from "tough-cookie";
import { describe, expect, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { failure, instance, serve, shiftClock, until } from "../support/helpers.js";
import { jwt } from "../support/jwt.js";

const setting = (cookies, body = {}) => ({ body, headers: { "set-cookie": cookies } });
const page = (body) => ({ headers: { "content-type": "text/html" }, body });

async function start(handler, optionsFor = () => ({})) {
  const server = await serve(handler);
  const options = { login: `${server.url}/login`, cookieOnly: true, ...optionsFor(server.url) };
  return instance(server, { provider: endpoints(options), cookies: cookieSupport(CookieJar) });
}

describe("a cookie's own expiry ends no login that the server still takes", () => {
  test.each([
    ["a remember-me cookie", "app_session=1; Max-Age=60; HttpOnly", "remember_web=1; HttpOnly"],
    ["a CDN's cookie", "__cf_bm=1; Max-Age=60; HttpOnly", "sid=1"],
  ])("with %s", async (_name, ...cookies) => {
    const { api, session } = await start(({ path }) =>
      path === "/login" ? setting(cookies) : { body: "ok" },
    );
    await session.login(ALICE);
    shiftClock(61_000);
    expect([await api("/me"), session.getState().expiresAt]).toEqual(["ok", null]);
  });

  test("when the wrong cookie was taken for the login's", async () => {
    const cookies = ["a=1; Max-Age=60; HttpOnly", "b=1"];
    let status = 200;
    const { api, session } = await start(({ path }) =>
      path === "/login" ? setting(cookies) : { status, body: "ok" },
    );
    await session.login(ALICE);
    shiftClock(61_000);
    expect(await api("/me")).toBe("ok");
    status = 401;
    expect((await failure(api("/me"))).code).toBe("login-required");
  });

  test("when the clock is an hour ahead of a rolling JWT", async () => {
    let exp = Math.floor(Date.now() / 1000) - 2700;
    const { api, session } = await start(() => setting(`access=${jwt({ exp: exp++ })}; HttpOnly`));
    await session.login(ALICE);
    const { expiresAt } = session.getState();
    await api("/me");
    await session.refresh().catch(() => {});
    expect(expiresAt ?? Infinity).toBeGreaterThan(Date.now() / 1000);
    expect(session.getState().status).toBe("logged-in");
  });
});

test("a renewal shows the cookie of the latest response", async () => {
  let serial = 0;
  const { api, session, server } = await start(
    ({ path, cookies }) =>
      path === "/login" || cookies.sid === `${serial}`
        ? setting(`sid=${++serial}; HttpOnly`, { expires_in: 600 })
        : { status: 401, body: { message: "invalid session" } },
    (url) => ({ refresh: `${url}/refresh` }),
  );
  await session.login(ALICE);
  for (let calls = 0; calls < 3; calls++) await api("/me");
  shiftClock(601_000);
  await api("/me");
  expect(server.to("/refresh").map(({ cookies }) => cookies.sid)).toEqual(["4"]);
});

test.each([
  ["/index.php?page=login", "logged-out"],
  ["/customer_login", "logged-out"],
  ["/?errors=1", "logged-out"],
  ["/loginfailed", "logged-out"],
  ["/account", "logged-in"],
])("a form login that lands on %s, with a password input, is %s", async (location, status) => {
  const { session } = await start(({ method }) =>
    method === "POST"
      ? { status: 302, headers: { location, "set-cookie": "sid=1" } }
      : page('<form><input type="password"></form>'),
  );
  await session.login(ALICE).catch(() => {});
  expect(session.getState().status).toBe(status);
});

test("a user's password and session id stay out of the state", async () => {
  const user = { id: 1, pwd: "hunter2", sessionId: "0123456789" };
  const { session } = await start(() => setting("sid=0123456789", { user }));
  await session.login(ALICE);
  expect(session.getState().user).toEqual({ id: 1 });
});

describe("a CSRF token", () => {
  const TOKEN = { body: { csrfToken: "0123456789" } };
  const withCsrf = (routes) =>
    start(
      (request) => ({ "/login": () => setting("sid=1"), ...routes })[request.path](request),
      (url) => ({ csrf: csrf({ from: `${url}/csrf` }) }),
    );

  test.each([
    [422, 'Imported 1 of 2. An issue named "Fix the CSRF token" exists.', 1],
    [422, "Imported 1 of 2. Row 2 is called CSRF bug.", 1],
    [400, "The CSRF token is missing.", 2],
    [422, "ActionController::InvalidAuthenticityToken", 2],
    [403, "Forbidden (CSRF)", 2],
  ])("is blamed or not by a %i that says: %s", async (status, message, sends) => {
    const { api, session, server } = await withCsrf({
      "/csrf": () => TOKEN,
      "/import": () => ({ status, body: { message } }),
    });
    await session.login(ALICE);
    await failure(api.post("/import"));
    expect(server.to("/import")).toHaveLength(sends);
  });

  test("may come from a route that needs a login", async () => {
    const { api, session } = await withCsrf({
      "/csrf": ({ cookies }) => (cookies.sid ? TOKEN : { status: 401 }),
      "/pay": ({ headers }) => ({ body: { token: headers["x-csrf-token"] } }),
    });
    await session.login(ALICE);
    expect(await api.post("/pay")).toEqual({ token: "0123456789" });
  });

  test("that arrives after a logout sends no call again", async () => {
    let answer;
    const { api, session, server } = await withCsrf({
      "/csrf": () =>
        server.to("/pay").length ? new Promise((resolve) => (answer = resolve)) : TOKEN,
      "/pay": () => ({ status: 403, body: { message: "invalid csrf token" } }),
    });
    await session.login(ALICE);
    const paying = failure(api.post("/pay"));
    await until(() => answer);
    await session.logout();
    answer(TOKEN);
    expect([(await paying).code, server.to("/pay").length]).toEqual(["login-required", 1]);
  });
});
