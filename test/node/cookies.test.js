import { endpoints } from "tokenkeep";
import { cookieSupport } from "tokenkeep/node";
import { CookieJar } from "tough-cookie";
import { describe, expect, test } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { backend, failure, instance, serve, shiftClock, tempPath } from "../support/helpers.js";
import { askAll, spawnInstances } from "../support/processes.js";

const cookies = cookieSupport(CookieJar);

test.each([
  ["refresh", { refreshVia: "cookie" }],
  ["session", { cookieOnly: true }],
])("an httpOnly %s cookie works across processes", async (cookie, options) => {
  const server = await backend({ cookie });
  const config = {
    file: tempPath(),
    cookies: true,
    endpoints: options,
    session: { credentials: ALICE },
  };
  const instances = await spawnInstances(3, server, config);
  for (let expiry = 0; expiry < 4; expiry++) {
    server.expire();
    await askAll(instances, "calls", 2);
  }
  expect(server.counts).toEqual({ logins: 1, refreshes: 3, reuses: 0, refusals: 0 });
  expect(server.to("/me").filter((request) => request.cookies.rt)).toEqual([]);
});

test("cookies go with the token, by path and life, and never to another origin", async () => {
  const server = await backend();
  const other = await serve(() => ({ body: "ok" }));
  const set = [
    `all=${SECRET}`,
    "brief=1; Max-Age=60",
    "admin=1; Path=/admin",
    "foreign=1; Domain=other.test",
  ];
  server.routes["/login"] = (_request, usual) => ({ ...usual(), headers: { "set-cookie": set } });
  server.routes["/away"] = () => ({ status: 302, headers: { location: other.url } });
  const { api, session } = instance(server, { cookies });
  await session.login(ALICE);
  await api("/me", { headers: { cookie: "own=1" } });
  await session.refresh();
  shiftClock(61_000);
  await api("/admin");
  await api("/away");
  await api(other.url);
  expect(Object.keys(server.to("/me")[0].cookies).sort()).toEqual(["all", "brief", "own"]);
  expect(Object.keys(server.to("/admin")[0].cookies).sort()).toEqual(["admin", "all"]);
  expect(other.requests.map(({ headers }) => headers.cookie)).toEqual([undefined, undefined]);

  await session.logout();
  await session.login(ALICE);
  expect(server.to("/logout")[0].cookies.all).toBe(SECRET);
  expect(server.to("/login")[1].headers.cookie).toBeUndefined();
});

test("a form login is judged by where it redirects to", async () => {
  const page = { headers: { "content-type": "text/html" }, body: "<html>" };
  const server = await serve(({ method, path, fields, cookies }) => {
    if (path === "/me") return { body: cookies };
    if (method === "GET") return page;
    if (fields.password === "silent") return { body: { message: "Hello" } };
    const location = fields.password === "right" ? "/home" : "/login?error";
    return { status: 302, headers: { location, "set-cookie": `sid=${fields.password}` } };
  });
  const provider = endpoints({ login: `${server.url}/login`, encoding: "form", cookieOnly: true });
  const { api, session } = instance(server, { provider, cookies });
  for (const password of ["wrong", "silent"]) {
    expect((await failure(session.login({ password }))).code).toBe("login-refused");
  }
  await session.login({ password: "right" });
  expect(await api("/me")).toEqual({ sid: "right" });
  expect((await failure(session.getAccessToken())).message).toContain("cookieOnly");
});

describe("a login that is only a cookie", () => {
  async function logIn(reply) {
    const server = await backend();
    server.routes["/login"] = ({ method }) =>
      method === "GET"
        ? { headers: { "content-type": "text/html" }, body: "<html>" }
        : { ...reply, headers: { "set-cookie": "sid=1", ...reply.headers } };
    const { pathname } = new URL(reply.headers?.location ?? "/none", server.url);
    server.routes[pathname] ??= server.routes["/login"];
    const provider = endpoints({ ...server.urls, cookieOnly: true });
    const { session } = instance(server, { provider, cookies });
    return session.login(ALICE).then(
      () => "accepted",
      (error) => error.code,
    );
  }

  const to = (location) => ({ status: 302, headers: { location } });
  const setting = (cookie) => ({ body: {}, headers: { "set-cookie": cookie } });

  test.each([
    { body: { user: { code: "EMP001" } } },
    { body: { user: { code: "EMP001", title: "Engineer", status: false } } },
    { body: { code: "EMP001", name: "Ada" } },
    { body: { data: { id: 1, code: 404, zipcode: 503, status: "failed" } } },
    { body: { payment: { status: "failed" }, user: { detail: "Service unavailable on Sundays" } } },
    ...[
      "/catalog/index",
      "/login-history",
      "/login/success",
      "/design-in-depth",
      "/home?from=login&error=0",
    ].map(to),
    setting(["old=; Max-Age=0", "sid=1"]),
  ])("is accepted on %j", async (reply) => {
    expect(await logIn(reply)).toBe("accepted");
  });

  test.each([
    { body: { code: "E1001" } },
    { body: { data: { login: { success: false } } } },
    { body: { meta: { code: 401 }, data: null } },
    { body: { message: "Invalid password" } },
    { body: { twoFactorRedirect: true } },
    { body: { two_factor: true } },
    ...[
      "/users/sign_in",
      "/wp-login.php",
      "/two-factor-challenge",
      "/Account/LoginWith2fa",
      "/session/new",
      "/Account/LogOn",
      "/?error",
      "/?login=failed",
    ].map(to),
    setting("sid=; Max-Age=0"),
    setting("sid=deleted; Expires=Thu, 01 Jan 1970 00:00:00 GMT"),
    setting("sid="),
  ])("is refused on %j", async (reply) => {
    expect(await logIn(reply)).toBe("login-refused");
  });
});
