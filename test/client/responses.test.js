import { endpoints, memoryStorage } from "tokenkeep";
import { cookieSupport } from "tokenkeep/node";
import { CookieJar } from "tough-cookie";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ALICE, BOB, SECRET } from "../support/authority.js";
import { installFakeClock } from "../support/clock.js";
import { backend, failure, instance, loggedIn, serve, until } from "../support/helpers.js";
import { jwt } from "../support/jwt.js";

const HTML = { headers: { "content-type": "text/html" }, body: "<html>" };

describe("a call that is redirected", () => {
  async function redirecting(location, client) {
    const it = await loggedIn({ client });
    const { routes, url } = it.server;
    routes["/me"] = (_request, usual) =>
      usual().status ? { status: 302, headers: { location } } : usual();
    routes[new URL(location, url).pathname] = () => HTML;
    it.server.expire();
    return it;
  }

  test.each(["/accounts/login/?next=/me", "/users/sign_in", "/login"])(
    "to %s has met an expiry",
    async (location) => {
      expect((await (await redirecting(location)).api("/me")).user).toBe("alice");
    },
  );

  test("to a sign-in page on another origin has too", async () => {
    const other = await serve(() => HTML);
    expect((await (await redirecting(`${other.url}/signin`)).api("/me")).user).toBe("alice");
  });

  test("to another origin's sign-in page ends no token that cannot be renewed", async () => {
    const other = await serve(() => HTML);
    const server = await backend();
    server.routes["/connect"] = () => ({
      status: 302,
      headers: { location: `${other.url}/login` },
    });
    const { api, session } = instance(server, {
      provider: endpoints({ login: server.urls.login }),
    });
    await session.login(ALICE);
    expect([await api("/connect"), session.getState().status]).toEqual(["<html>", "logged-in"]);
  });

  test("to data about logins has not", async () => {
    const { api, server } = await redirecting("/events/login/42");
    server.routes["/events/login/42"] = () => ({ body: { id: 42 } });
    expect([await api("/me"), server.counts.refreshes]).toEqual([{ id: 42 }, 0]);
  });

  test("to another page has not", async () => {
    const { api, server } = await redirecting("/catalog/index");
    expect([await api("/me"), server.counts.refreshes]).toEqual(["<html>", 0]);
  });

  test("is not sent again if it is a POST, and does not resolve with the page", async () => {
    const { api, server } = await redirecting("/users/sign_in");
    expect((await failure(api.post("/me"))).name).toBe("FetchError");
    expect([server.to("/me").length, server.counts.refreshes]).toEqual([1, 1]);
  });

  test("is judged by `isExpired`, which sees where it led", async () => {
    const isExpired = ({ url, redirected }) => redirected && url.endsWith("/gate");
    expect((await (await redirecting("/gate", { isExpired })).api("/me")).user).toBe("alice");
  });
});

describe("tokenHeader", () => {
  const NEW = `new-${SECRET}`;
  const start = () => loggedIn({ client: { tokenHeader: "X-New" } });
  const bringing = (token, status) => () => ({ status, headers: { "x-new": token } });

  test("brings a new access token, and the refresh token stays", async () => {
    const { api, session, server, fired } = await start();
    const exp = Math.floor(Date.now() / 1000) + 600;
    server.routes["/me"] = bringing(`Bearer ${jwt({ exp })}`);
    await api("/me");
    await api("/me");
    expect(await session.getTokens()).toEqual({
      access_token: jwt({ exp }),
      refresh_token: `r1-${SECRET}`,
      expires_at: exp,
    });
    expect(fired("refresh")).toHaveLength(1);

    // As from a cache.
    server.routes["/me"] = bringing(jwt({ exp: exp - 60 }));
    await api("/me");
    expect(await session.getAccessToken()).toBe(jwt({ exp }));
  });

  test.each([
    ["a logout", (session) => session.logout(), undefined],
    ["a login", (session) => session.login(BOB), `a2-${SECRET}`],
    ["a refresh", (session) => session.refresh(), `a2-${SECRET}`],
  ])("is not taken from a call that was sent before %s", async (_name, act, token) => {
    const { api, session, server } = await start();
    let answer;
    server.routes["/slow"] = () => new Promise((resolve) => (answer = resolve));
    const call = api("/slow");
    await until(() => answer);
    await act(session);
    answer(bringing(NEW)());
    await call;
    expect((await session.getTokens())?.access_token).toBe(token);
  });

  test("costs a refresh in flight nothing", async () => {
    const { api, session, server } = await start();
    server.routes["/me"] = bringing(NEW);
    const gate = server.hold("/refresh", "after");
    const refresh = session.refresh();
    await gate.reached;
    await api("/me");
    gate.release();
    await refresh;
    expect((await session.getTokens()).refresh_token).toBe(`r2-${SECRET}`);
  });

  test("is not taken from another origin, and shows in no error", async () => {
    const other = await serve(bringing("foreign"));
    const { api, session, server } = await start();
    server.routes["/away"] = () => ({ status: 302, headers: { location: other.url } });
    await api("/away");
    await api(other.url);
    expect(await session.getAccessToken()).toBe(`a1-${SECRET}`);
    server.routes["/gone"] = bringing(NEW, 404);
    expect((await failure(api("/gone"))).response.headers.get("x-new")).toBe("***");
    expect(await session.getAccessToken()).toBe(NEW);
  });
});

describe("cookies that ordinary responses set, in Node", () => {
  async function rolling(cookieFor) {
    const inner = memoryStorage();
    const counts = { writes: 0 };
    inner.watch(() => counts.writes++);
    const server = await backend();
    let serial = 0;
    const set = (request) => ({
      body: request.cookies,
      headers: { "set-cookie": cookieFor(++serial) },
    });
    server.routes["/login"] = (request) => ({ ...set(request), body: {} });
    server.routes["/me"] = set;
    const provider = endpoints({
      login: server.urls.login,
      logout: server.urls.logout,
      cookieOnly: true,
    });
    const open = () =>
      instance(server, { provider, storage: inner, cookies: cookieSupport(CookieJar) });
    const it = open();
    await it.session.login(ALICE);
    return { ...it, open, counts };
  }

  test.each([
    ["a later end", () => "sid=same; HttpOnly; Max-Age=600"],
    ["a new value", (serial) => `sid=${serial}; HttpOnly; Max-Age=600`],
  ])("1,000 calls that each bring %s cause a write a second at most", async (_name, cookieFor) => {
    const { api, session, counts, open } = await rolling(cookieFor);
    const now = installFakeClock();
    for (let call = 1; call <= 1000; call++) {
      await vi.advanceTimersByTimeAsync(4);
      expect(`sid=${(await api("/me")).sid};`).toBe(cookieFor(call).split(" ")[0]);
    }
    await session.close();
    expect(counts.writes).toBeLessThanOrEqual(3 + now() / 1000);
    expect(`sid=${(await open().api("/me")).sid};`).toBe(cookieFor(1001).split(" ")[0]);
  });

  test("move the expiry, which is the session cookie's and no other's", async () => {
    const others = ["csrftoken=c; Max-Age=99999", "__cf_bm=b; HttpOnly; Max-Age=5"];
    const { api, session } = await rolling(() => ["sid=1; HttpOnly; Max-Age=600", ...others]);
    const left = () => session.getState().expiresAt - Date.now() / 1000;
    expect(left()).toBeCloseTo(600, -2);
    // tough-cookie reads the time from `new Date()`.
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 400_000 });
    onTestFinished(vi.useRealTimers);
    await api("/me");
    await until(() => left() > 500);
  });

  test("count `Expires` by the server's clock", async () => {
    const { session, server } = await rolling(() => "sid=1");
    const [date, end] = [0, 600_000].map((ms) =>
      new Date(Date.now() - 7200_000 + ms).toUTCString(),
    );
    server.routes["/login"] = () => ({
      body: {},
      headers: { date, "set-cookie": `sid=1; Expires=${end}` },
    });
    await session.login(ALICE);
    expect(session.getState().expiresAt - Date.now() / 1000).toBeCloseTo(600, -2);
  });

  test("go to the server with a logout, which a late one does not undo", async () => {
    const { api, session, server, open } = await rolling((serial) => `sid=${serial}; HttpOnly`);
    await api("/me");
    await api("/me");
    let answer;
    server.routes["/slow"] = () => new Promise((resolve) => (answer = resolve));
    const call = api("/slow");
    await until(() => answer);
    await session.logout();
    answer({ headers: { "set-cookie": "sid=late" } });
    await call;
    await session.close();
    expect(server.to("/logout")[0].cookies.sid).toBe("3");
    expect(await open().session.getTokens()).toBeUndefined();
  });

  test("go with the Origin and Referer that a page would send", async () => {
    const { api, server } = await rolling(() => "sid=1");
    await api("/me");
    await api.post("/me");
    const own = [server.url, `${server.url}/`];
    expect(server.requests.map(({ headers }) => [headers.origin, headers.referer])).toEqual([
      own,
      [undefined, own[1]],
      own,
    ]);
  });
});
