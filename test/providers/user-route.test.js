import { csrf, endpoints } from "tokenkeep";
import { cookieSupport } from "tokenkeep/node";
import { CookieJar } from "tough-cookie";
import { describe, expect, test } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { backend, failure, instance, serve, times, until } from "../support/helpers.js";

const cookies = cookieSupport(CookieJar);
const page = (body) => ({
  headers: { "content-type": "text/html" },
  body: `<!doctype html>${body}`,
});
const redirect = (location) => ({ status: 302, headers: { location } });

async function start({ cookie, ...options } = {}) {
  const server = await backend({ cookie });
  const provider = endpoints({
    ...server.urls,
    user: `${server.url}/who`,
    cookieOnly: !!cookie,
    ...options,
  });
  server.routes["/who"] = (_request, usual) =>
    usual().status ? usual() : { body: { id: 1, name: usual().body.user } };
  return instance(server, { provider, cookies: cookie && cookies });
}

describe("the user route", () => {
  test.each([
    [
      { id: 1, status: false },
      { id: 1, status: false },
    ],
    [{ user: { name: "Ada" }, session: { token: "T" } }, { name: "Ada" }],
    [{ data: { me: { name: "Ada" } } }, { name: "Ada" }],
    [{ code: 0, data: { name: "Ada" } }, { name: "Ada" }],
    [
      { id: 1, apiToken: "T", note: `is a1-${SECRET}`, hasPassword: true },
      { id: 1, hasPassword: true },
    ],
    [{ id: 1, roles: times(2000, (n) => `role number ${n}`) }, { id: 1 }],
  ])("gives the state its user, with no token and of a bounded size (%#)", async (body, user) => {
    const { session, server } = await start();
    server.routes["/who"] = () => ({ body });
    await session.login(ALICE);
    const state = session.getState();
    await session.refresh();
    expect(state.user).toEqual(user);
    expect(session.getState().user).toBe(state.user);
    expect(server.to("/who")).toMatchObject([{ method: "GET", bearer: `a1-${SECRET}` }]);
    await session.logout();
    expect(session.getState().user).toBeUndefined();
  });

  test.each([
    { status: 401 },
    { status: 403 },
    { status: 204 },
    { body: "null" },
    { body: {} },
    { body: { user: null } },
    { body: { data: null } },
    { body: { data: { me: null } } },
    { body: { id: null, username: "" } },
    { body: { isAnonymous: true } },
    { body: { status: "unauthenticated" } },
    { body: { authenticated: false } },
    redirect("/me"),
    redirect("http://127.0.0.1:1/elsewhere"),
  ])("means nobody by %j, which is no login and no refresh of a cookie session", async (reply) => {
    const { session, server } = await start({ cookie: "session" });
    await session.login(ALICE);
    server.routes["/who"] = () => reply;
    expect((await failure(session.refresh())).reason).toBe("refresh-refused");
    expect((await failure(session.login(ALICE))).code).toBe("login-refused");
    expect(session.getState().status).toBe("logged-out");
  });

  test("loses no rotated cookie to its own outage", async () => {
    const { session, server, api } = await start({ cookie: "session" });
    await session.login(ALICE);
    server.routes["/who"] = () => ({ status: 503 });
    await session.refresh();
    await session.refresh();
    expect([(await api("/me")).user, session.getState().user.name]).toEqual(["alice", "alice"]);
  });

  test("does not overrule tokens, and is not believed once it has contradicted them", async () => {
    const { session, server, api } = await start();
    server.routes["/who"] = () => ({ status: 401 });
    server.routes["/admin"] = () => ({ status: 403 });
    await session.login(ALICE);
    expect((await failure(api("/admin"))).status).toBe(403);
    expect(server.to("/refresh")).toEqual([]);
  });

  test("is asked once for calls that meet an expiry as a 403", async () => {
    const { session, server, api } = await start();
    await session.login(ALICE);
    server.routes["/me"] = (_request, usual) => ({ ...usual(), status: usual().status && 403 });
    server.expire();
    const gate = server.hold("/who");
    const calls = Promise.all(times(10, () => api.post("/me")));
    await gate.reached;
    await expect.poll(() => server.to("/me").length).toBe(10);
    gate.release();
    expect((await calls).map(({ user }) => user)).toEqual(times(10, () => "alice"));
    expect(server.to("/who").length).toBeLessThanOrEqual(3);
    expect(server.counts.refreshes).toBe(1);
  });

  test("is not asked for every call that is really forbidden", async () => {
    const { session, server, api } = await start();
    await session.login(ALICE);
    server.routes["/admin"] = () => ({ status: 403 });
    for (let i = 0; i < 30; i++) expect((await failure(api("/admin"))).status).toBe(403);
    expect(server.to("/who").length).toBeLessThanOrEqual(6);
    expect(server.to("/refresh")).toEqual([]);
  });
});

test("without it, a cookie session's refresh that is answered `null` is no refresh", async () => {
  const { session, server } = await start({ cookie: "session", user: undefined });
  await session.login(ALICE);
  server.routes["/refresh"] = () => ({ body: "null" });
  expect((await failure(session.refresh())).reason).toBe("refresh-refused");
});

describe("csrf", () => {
  /** The token changes with each login and each `rotate()`. `deliver` says how `/csrf` gives it. */
  async function guarded(deliver, options) {
    const server = await backend({ cookie: "session" });
    let serial = 0;
    const token = () => `t+${serial}=`;
    const check = (request, usual) => {
      const sent =
        request.headers["x-token"] ?? request.headers["x-csrf-token"] ?? request.fields._token;
      if (request.method !== "GET" && sent !== token())
        return { status: 403, body: { detail: "CSRF Failed" } };
      if (request.path === "/login") serial++;
      return usual();
    };
    for (const path of ["/login", "/refresh", "/logout", "/me"]) server.routes[path] = check;
    server.routes["/csrf"] = () => deliver(token());
    const provider = endpoints({
      ...server.urls,
      cookieOnly: true,
      csrf: csrf({ from: `${server.url}/csrf`, ...options }),
    });
    return { ...instance(server, { provider, cookies }), rotate: () => serial++ };
  }
  const inJSON = (token) => ({ body: { headerName: "X-Token", token } });

  // biome-ignore format: a table
  test.each([
    ["an encoded cookie", (t) => ({ status: 204, headers: { "set-cookie": `X=${encodeURIComponent(t)}; Path=/` } }), { cookie: "X", header: "X-Token" }],
    ["JSON", inJSON, {}],
    ["plain text", (t) => ({ body: t }), {}],
    ["a hidden input", (t) => page(`<input name=q value=x><input value='${t.replace("+", "&#x2B;")}' type="hidden" name="_token">`), { field: "_token", header: "X-Token" }],
    ["a meta tag", (t) => page(`<meta name="csrf-param" content="x"><meta name="csrf-token" content="${t}">`), {}],
  ])("takes the token from %s, and asks again only when it is rejected", async (_name, deliver, options) => {
    const { session, api, server, rotate, fired } = await guarded(deliver, options);
    await session.login(ALICE);
    await api.post("/me");
    await api("/me");
    expect(server.to("/csrf")).toHaveLength(2);
    expect(Object.keys(server.to("/me")[1].headers).join()).not.toContain("token");

    rotate();
    await api.delete("/me");
    await expect.poll(() => api.post("/me").then(() => server.to("/csrf").length)).toBe(3);
    await session.refresh();
    await session.logout();
    expect(fired("error")).toEqual([]);
  });

  test("a token that is still rejected is the caller's to see, and ends no login", async () => {
    const { session, api, server } = await guarded(inJSON);
    await session.login(ALICE);
    server.routes["/me"] = () => ({ status: 401, body: { msg: "Missing CSRF token" } });
    expect((await failure(api.post("/me"))).data.msg).toBe("Missing CSRF token");
    expect([server.to("/me").length, server.to("/refresh").length]).toEqual([2, 0]);
  });

  test("the header goes to no other origin", async () => {
    const other = await serve(() => ({ body: "there" }));
    const { session, api, server } = await guarded(inJSON);
    await session.login(ALICE);
    server.routes["/away"] = () => ({ status: 307, headers: { location: other.url } });
    await api.post("/away");
    await api.post(other.url);
    expect(other.requests.map(({ headers }) => headers["x-csrf-token"])).toEqual([
      undefined,
      undefined,
    ]);
  });

  test("a `from` that gives no token is named, and no password is sent", async () => {
    const { session, server } = await guarded(() => page("Nothing here"));
    expect(await failure(session.login(ALICE))).toMatchObject({
      code: "config",
      message: expect.stringContaining("`csrf.from`"),
    });
    expect(server.to("/login")).toEqual([]);
  });

  test("a server that wants a token names the option", async () => {
    const { session, server } = await start({ cookie: "session" });
    server.routes["/login"] = () => ({ status: 403, ...page("<p>CSRF verification failed.") });
    expect((await failure(session.login(ALICE))).message).toContain("The `csrf` option");
  });
});

test("of two setTokens(), the later counts, though its user is known first", async () => {
  let answerFirst;
  const server = await serve(({ bearer }) =>
    bearer === "first" ? new Promise((resolve) => (answerFirst = resolve)) : { body: { id: 2 } },
  );
  const provider = endpoints({ login: `${server.url}/login`, user: `${server.url}/me` });
  const { session } = instance(server, { provider });
  const first = session.setTokens({ access_token: "first" });
  await session.setTokens({ access_token: "second" });
  await until(() => answerFirst);
  answerFirst({ body: { id: 1 } });
  await first;
  expect((await session.getTokens()).access_token).toBe("second");
});
