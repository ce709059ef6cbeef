import { cookieSupport } from "tokenkeep/node";
import { CookieJar } from "tough-cookie";
import { describe, expect, test } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { failure, loggedIn, serve } from "../support/helpers.js";

const redirect = (status, location) => ({ status, headers: { location } });
const CUSTOM = { attach: { header: "x-token" } };

/** `/orders` is carried out and redirects to `/receipt`, and the token expires between the two. */
async function shop(status, client) {
  const it = await loggedIn({ client: { retryDelay: 0, ...client } });
  it.server.routes["/orders"] = () => {
    if (it.orders() === 1) it.server.expire();
    return redirect(status, "/receipt");
  };
  return Object.assign(it, { orders: () => it.server.to("/orders").length });
}

describe("a 401 after a redirect", () => {
  test.each([
    ["POST", 301],
    ["POST", 302],
    ["POST", 303],
    ["PATCH", 303],
    ["PUT", 303],
    ["DELETE", 302],
  ])("to a %s by %i goes to the caller, and the token is renewed", async (method, status) => {
    const { api, server, orders } = await shop(status, { retryStatusCodes: [401] });
    expect((await failure(api("/orders", { method }))).status).toBe(401);
    expect([orders(), server.counts.refreshes]).toEqual([1, 1]);
  });

  test.each([
    [307, { method: "POST" }],
    [308, { method: "POST" }],
    [303, { method: "POST", idempotencyKey: true }],
    [303, { method: "POST", headers: { "Idempotency-Key": "mine" } }],
    [302, { method: "GET" }],
  ])("by %i is replayed with %j", async (status, options) => {
    const { api, orders } = await shop(status);
    expect((await api("/orders", options)).user).toBe("alice");
    expect(orders()).toBe(2);
  });

  test("by 303 to the same path and a slash is not replayed where the status shows", async () => {
    const { api, server } = await loggedIn();
    server.routes["/orders"] = () => redirect(303, "/orders/");
    server.expire();
    expect((await failure(api.post("/orders"))).status).toBe(401);
    expect(server.to("/orders")).toHaveLength(1);
  });

  test("does not ask for a new stream", async () => {
    const { api } = await shop(303);
    const error = await failure(api.post("/orders", { body: new Blob(["x"]).stream() }));
    expect(error.status).toBe(401);
  });

  test("goes to the caller also when the login has ended, and is not held", async () => {
    const { api, server, fired } = await shop(303, { whenLoginRequired: "wait" });
    server.revoke();
    const call = api.post("/orders", { signal: AbortSignal.timeout(10_000) });
    expect((await failure(call)).status).toBe(401);
    expect(fired("login-required")).toHaveLength(1);
  });

  test("that never ends causes no storm, and holds up no other route", async () => {
    const { api, server } = await shop(303);
    server.routes["/receipt"] = () => ({ status: 401 });
    for (let i = 0; i < 6; i++) await failure(api.post("/orders"));
    expect(server.counts.refreshes).toBe(3);
    server.expire();
    expect((await api("/me")).user).toBe("alice");
  });

  test.each([
    ["rebuilds the response", (next) => (url, init) => next(url, init).then(rebuilt)],
    ["passes a Request on", (next) => (url, init) => next(new Request(url, init))],
  ])("is not replayed under middleware that %s", async (_name, middleware) => {
    const { api, orders } = await shop(303, { use: [middleware] });
    expect((await failure(api.post("/orders"))).status).toBe(401);
    expect(orders()).toBe(1);
  });
  const rebuilt = (response) => new Response(response.body, response);

  test("is not replayed when a custom fetch follows by itself", async () => {
    const follows = (url, init) => fetch(url, { ...init, redirect: "follow" });
    const { api, orders } = await shop(303, { fetch: follows });
    expect((await failure(api.post("/orders"))).status).toBe(401);
    expect(orders()).toBe(1);
  });

  describe.each([{}, CUSTOM, { attach: { query: "t" } }, { isExpired: (r) => r.status === 401 }])(
    "from another origin (%o)",
    (client) => {
      test.each(["GET", "POST"])("renews nothing for a %s", async (method) => {
        const { api, server } = await loggedIn({ client });
        const other = await serve(() => ({ status: 401 }));
        server.routes["/away"] = () => redirect(303, other.url);
        expect((await failure(api("/away", { method }))).status).toBe(401);
        expect([server.to("/away").length, server.counts.refreshes]).toEqual([1, 0]);
      });
    },
  );
});

test("isExpired still knows a sign-in page on another origin", async () => {
  const { api, server } = await loggedIn({ client: { isExpired: (r) => r.body === "Sign in" } });
  const sso = await serve(() => ({ headers: { "content-type": "text/html" }, body: "Sign in" }));
  server.routes["/me"] = (_request, usual) => (usual().status ? redirect(302, sso.url) : usual());
  server.expire();
  expect((await api("/me")).user).toBe("alice");
});

test.each([
  [303, {}, { status: 503 }, 1],
  [303, {}, "reset", 1],
  [303, { auth: false }, { status: 503 }, 1],
  [307, {}, { status: 503 }, 3],
  [303, { idempotencyKey: true }, { status: 503 }, 3],
])("a DELETE, a %i, %j and then %j make %i attempts", async (status, options, reply, count) => {
  const { api, server, orders } = await shop(status);
  server.routes["/receipt"] = () => reply;
  await failure(api.delete("/orders", options));
  expect(orders()).toBe(count);
});

test("middleware sees one attempt and its last response, however many hops", async () => {
  const seen = [];
  const note = (next) => async (url, init) => {
    const response = await next(url, init);
    seen.push(response.status);
    return response;
  };
  const { api, server } = await loggedIn({ client: { use: [note] } });
  server.routes["/orders"] = () => redirect(303, "/receipt");
  await api.post("/orders");
  expect(seen).toEqual([200]);
});

describe("with a custom header", () => {
  test.each([
    ["has no end", "/bad", 21],
    ["is not a URL", "http://", 1],
    ["is not http", "data:text/plain,hello", 1],
  ])("a redirect that %s fails as in fetch", async (_name, location, requests) => {
    const { api, server } = await loggedIn({ client: { ...CUSTOM, retry: 0 } });
    server.routes["/bad"] = () => redirect(302, location);
    expect(await failure(api.native(`${server.url}/bad`))).toBeInstanceOf(TypeError);
    expect(server.to("/bad")).toHaveLength(requests);
  });

  test("a stream follows a 303 and no other redirect", async () => {
    const { api, server } = await loggedIn({ client: CUSTOM });
    server.routes["/up"] = ({ text }) => redirect(Number(text), "/done");
    server.routes["/done"] = ({ method }) => ({ body: method });
    const upload = (status) => api.post("/up", { body: new Blob([status]).stream() });
    expect(await upload("303")).toBe("GET");
    for (const status of ["302", "307"]) {
      expect((await failure(upload(status))).cause).toBeInstanceOf(TypeError);
    }
  });
});

test("a jar's cookies, and the caller's own, are not put back after another origin", async () => {
  const { api, server, session } = await loggedIn({ cookies: cookieSupport(CookieJar) });
  const other = await serve(() => redirect(307, `${server.url}/back`));
  server.routes["/login"] = (_r, usual) => ({ ...usual(), headers: { "set-cookie": "sid=1" } });
  server.routes["/away"] = () => redirect(307, other.url);
  await session.login(ALICE);
  await failure(api("/away", { headers: { cookie: "own=1" } }));
  expect(server.to("/away")).toMatchObject([{ cookies: { own: "1", sid: "1" } }]);
  expect(other.requests[0].headers).not.toHaveProperty("cookie");
  expect(server.to("/back")[0].headers).not.toHaveProperty("cookie");
});

test("a token in the query is taken out of a URL to come back to", async () => {
  const { api, server } = await loggedIn({ client: { attach: { query: "t" } } });
  const other = await serve(() => ({ body: "ok" }));
  server.routes["/away"] = ({ url }) =>
    redirect(302, `${other.url}/?next=${encodeURIComponent(url.pathname + url.search)}`);
  await api("/away");
  expect(other.requests[0].url.searchParams.get("next")).toBe("/away?t=***");
});

test("a token request made with a Request keeps its method and body through a 307", async () => {
  const server = await serve(({ path }) =>
    path === "/old" ? redirect(307, "/new") : { body: { access_token: SECRET } },
  );
  const login = (_credentials, { fetch }) =>
    fetch(new Request(`${server.url}/old`, { method: "POST", body: "b", headers: { "x-a": "1" } }));
  await loggedIn({ provider: { login } });
  expect(server.to("/new")).toMatchObject([{ method: "POST", text: "b", headers: { "x-a": "1" } }]);
});
