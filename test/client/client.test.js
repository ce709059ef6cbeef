import { createClient, FetchError } from "tokenkeep";
import { describe, expect, test } from "vitest";
import { SECRET } from "../support/authority.js";
import { failure, loggedIn, serve } from "../support/helpers.js";

const TOKEN = `a1-${SECRET}`;

describe("as an ofetch", () => {
  test("has the five methods, raw and query", async () => {
    const { api, server } = await loggedIn();
    for (const name of ["get", "post", "put", "patch", "delete"]) {
      expect((await api[name]("/thing")).method).toBe(name.toUpperCase());
    }
    const response = await api.raw("/thing", {
      method: "POST",
      body: { a: 1 },
      query: { q: "a&b" },
    });
    expect(response._data.text).toBe('{"a":1}');
    expect(server.requests.at(-1).url.searchParams.get("q")).toBe("a&b");
  });

  test("a call's own hooks do not switch auth off, and never see the token", async () => {
    const { api, server } = await loggedIn();
    server.expire();
    const seen = [];
    const hook = ({ options, response }) =>
      void seen.push([options.headers.get("authorization"), response?.status]);
    await api("/me", { onRequest: hook, onResponse: hook, onResponseError: hook });
    expect(seen).toEqual([
      [null, undefined],
      [null, 200],
    ]);
  });

  test("create keeps the session, and does not widen the origins", async () => {
    const { api, server } = await loggedIn();
    const other = await serve(() => ({ body: "ok" }));
    await api.create({ baseURL: `${server.url}/v2`, headers: { "x-app": "1" } }).get("/me");
    await api.create({ baseURL: other.url })("/me");
    expect(server.to("/v2/me")).toMatchObject([{ bearer: TOKEN, headers: { "x-app": "1" } }]);
    expect(other.requests[0].bearer).toBeUndefined();
  });

  test("an HTTP error is a FetchError", async () => {
    const { api, server } = await loggedIn();
    server.routes["/gone"] = () => ({ status: 404, body: { why: "gone" } });
    const error = await failure(api("/gone"));
    expect(error).toBeInstanceOf(FetchError);
    expect([error.status, error.data]).toEqual([404, { why: "gone" }]);
  });

  test("safe resolves on an HTTP error, with the problem's detail in the message", async () => {
    const { api, server, session } = await loggedIn();
    const problem = { title: "No credit", detail: "Your balance is 30." };
    server.routes["/pay"] = () => ({
      status: 403,
      headers: { "content-type": "application/problem+json" },
      body: problem,
    });
    expect(await api.safe("/me")).toMatchObject({ ok: true, status: 200, data: { user: "alice" } });
    const result = await api.safe("/pay");
    expect(result).toMatchObject({ ok: false, status: 403, problem });
    expect(result.error.message).toContain("Your balance is 30.");
    expect(result.headers.get("content-type")).toContain("problem");
    await session.logout();
    expect((await failure(api.safe("/me"))).code).toBe("login-required");
  });

  test("native is a standard fetch with auth", async () => {
    const { api, server } = await loggedIn();
    server.expire();
    const init = Object.freeze({ headers: new Headers({ "x-app": "1" }) });
    const response = await api.native(new URL("/me", server.url), init);
    expect((await response.json()).user).toBe("alice");
    expect([...init.headers.keys()]).toEqual(["x-app"]);
  });
});

describe("where the token goes", () => {
  test("not to another origin, whose 401 renews nothing", async () => {
    const { api, server } = await loggedIn();
    const other = await serve(() => ({ status: 401 }));
    await failure(api(`${other.url}/me`));
    await failure(api("/me", { baseURL: other.url }));
    expect(other.requests.map(({ bearer }) => bearer)).toEqual([undefined, undefined]);
    expect(server.counts.refreshes).toBe(0);
  });

  test("to every listed origin", async () => {
    const { session, server } = await loggedIn();
    const other = await serve(() => ({ body: "ok" }));
    await createClient({ session, origins: [server.url, `${other.url}/`] })(other.url);
    expect(other.requests[0].bearer).toBe(TOKEN);
  });

  test("not with auth: false, nor over the caller's own header", async () => {
    const { api, server } = await loggedIn();
    await failure(api("/me", { auth: false }));
    await failure(api("/me", { headers: { Authorization: "Basic mine" } }));
    expect(server.to("/me").map(({ headers }) => headers.authorization)).toEqual([
      undefined,
      "Basic mine",
    ]);
    expect(server.counts.refreshes).toBe(0);
  });

  test.each([
    [{ header: "X-Auth-Token" }, ({ headers }) => headers["x-auth-token"], TOKEN],
    [
      { header: "Authorization", scheme: "JWT" },
      ({ headers }) => headers.authorization,
      `JWT ${TOKEN}`,
    ],
    [{ header: "Authorization", scheme: "" }, ({ headers }) => headers.authorization, TOKEN],
    [{ query: "access_token" }, ({ url }) => url.search, `?q=a%20b&access_token=${TOKEN}`],
  ])("attach: %j", async (attach, pick, expected) => {
    const { api, server } = await loggedIn({ client: { attach } });
    server.routes["/me"] = () => ({ status: 404, body: "no" });
    expect((await failure(api("/me?q=a%20b#part"))).data).toBe("no");
    expect(pick(server.to("/me")[0])).toBe(expected);
  });

  test.each([undefined, { header: "X-Auth-Token" }])(
    "not along a redirect to another origin (%j)",
    async (attach) => {
      const { api, server } = await loggedIn({ client: { attach } });
      const other = await serve(() => ({ body: "there" }));
      server.routes["/a"] = () => ({ status: 307, headers: { location: "/b" } });
      server.routes["/b"] = () => ({ status: 303, headers: { location: other.url } });
      expect(await api.post("/a", { body: "hello" })).toBe("there");
      expect(JSON.stringify(server.to("/b")[0].headers)).toContain(TOKEN);
      expect(server.to("/b")[0].text).toBe("hello");
      expect(other.requests[0]).toMatchObject({ method: "GET", text: "" });
      expect(JSON.stringify(other.requests[0].headers)).not.toContain(TOKEN);
    },
  );

  test("a token request follows a redirect within its origin, and no other", async () => {
    const { session, server } = await loggedIn();
    const other = await serve(() => ({ body: { token: "planted" } }));
    server.routes["/refresh"] = () => ({ status: 308, headers: { location: "/moved" } });
    server.routes["/moved"] = () => ({ status: 307, headers: { location: other.url } });
    expect((await failure(session.refresh())).message).toContain("307");
    expect(server.to("/moved")[0].fields.refresh_token).toBe(`r1-${SECRET}`);
    expect(other.requests).toEqual([]);
    expect(await session.getAccessToken()).toBe(TOKEN);
  });
});

describe("signs of expiry", () => {
  test("a 401 that blames the scope renews nothing", async () => {
    const { api, server } = await loggedIn();
    const headers = { "www-authenticate": 'Bearer error="insufficient_scope"' };
    server.routes["/admin"] = () => ({ status: 401, headers });
    expect((await failure(api("/admin"))).status).toBe(401);
    expect(server.counts.refreshes).toBe(0);
  });

  test.each([
    [
      403,
      { ErrorMessage: "Session already expired." },
      ({ status, body }) => status === 403 && /expired/.test(body.ErrorMessage),
    ],
    [200, { code: "TOKEN_EXPIRED" }, ({ body }) => body.code === "TOKEN_EXPIRED"],
  ])("isExpired sees a %i with %j", async (status, body, isExpired) => {
    const { api, server } = await loggedIn({ client: { isExpired } });
    server.routes["/me"] = (_request, usual) =>
      usual().status === 401 ? { status, body } : usual();
    server.routes["/empty"] = () => ({ status: 204 });
    server.expire();
    expect((await api("/me")).user).toBe("alice");
    expect(await api("/empty")).toBeUndefined();
    expect(server.counts.refreshes).toBe(1);
  });

  test.each([
    { "content-type": "text/event-stream" },
    { "content-type": "application/octet-stream" },
    { "content-type": "application/json", "content-disposition": "attachment" },
  ])("isExpired is not given the body of %j", async (headers) => {
    const bodies = [];
    const { api, server } = await loggedIn({
      client: { isExpired: ({ body }) => void bodies.push(body) },
    });
    server.routes["/file"] = () => ({ headers, body: "[1]" });
    expect(await (await api.native(`${server.url}/file`)).text()).toBe("[1]");
    expect(bodies).toEqual([undefined]);
  });
});
