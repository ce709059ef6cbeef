import { endpoints, memoryStorage, oauth2 } from "tokenkeep";
import { describe, expect, test } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { backend, failure, instance, shiftClock, times } from "../support/helpers.js";

const [A1, R1] = [`a1-${SECRET}`, `r1-${SECRET}`];

async function start(makeOptions, sessionOptions) {
  const server = await backend();
  const provider = endpoints({ ...server.urls, ...makeOptions(server.urls, server) });
  return instance(server, { provider, ...sessionOptions });
}

describe("a route object shapes its request", () => {
  // biome-ignore format: a table
  test.each([
    ["both tokens", { body: (t) => ({ a: t.access_token, nested: { r: t.refresh_token } }) }, { fields: { a: A1, nested: { r: R1 } } }],
    ["a form with a list", { encoding: "form", body: async () => ({ grant_type: "x", to: [1, 2], no: undefined }) }, { text: "grant_type=x&to=1&to=2" }],
    ["text as it is", { body: (t) => t.refresh_token }, { text: R1 }],
    ["no body", { body: null }, { method: "POST", text: "", headers: expect.not.objectContaining({ "content-type": expect.anything() }) }],
    ["a GET, with nothing in its URL", { method: "get" }, { method: "GET", url: expect.objectContaining({ search: "" }) }],
    ["a GET with a query", { method: "GET", body: { q: "a&b" } }, { url: expect.objectContaining({ search: "?q=a%26b" }) }],
    ["its own scheme", { headers: async (t) => ({ Authorization: `Token ${t.refresh_token}` }) }, { headers: { authorization: `Token ${R1}`, apikey: "k" } }],
    ["its own value for a shared header", { headers: { apikey: "own" } }, { headers: { apikey: "own" } }],
  ])("%s", async (_name, route, expected) => {
    const { session, server } = await start((urls) => ({
      headers: { apikey: "k" },
      refresh: { url: urls.refresh, ...route },
      logout: { url: urls.logout, ...route },
    }));
    server.routes["/refresh"] = () => ({ body: { access_token: A1 } });
    await session.login(ALICE);
    await session.refresh();
    await session.logout();
    expect(server.requests.slice(1)).toMatchObject([expected, expected]);
  });

  test("headers for all routes may change with each request, and are masked", async () => {
    let serial = 0;
    const { session, server } = await start(() => ({
      headers: async () => ({ "x-api-key": `${SECRET}-${serial++}` }),
    }));
    await session.login(ALICE);
    server.routes["/refresh"] = ({ headers }) => ({
      status: 400,
      body: { error: `Bad ${headers["x-api-key"]}` },
    });
    expect((await failure(session.refresh())).message).toContain("Bad ***");
    expect(server.requests.map(({ headers }) => headers["x-api-key"])).toEqual([
      `${SECRET}-0`,
      `${SECRET}-1`,
    ]);
  });

  test("a function that throws is named, and ends no login", async () => {
    const { session } = await start((urls) => ({
      refresh: { url: urls.refresh, body: (t) => t.nothing.here },
    }));
    await session.login(ALICE);
    expect((await failure(session.refresh())).message).toContain("`refresh.body` threw");
    expect(await session.getTokens()).toBeDefined();
  });

  test.each([
    [{ login: {} }, "`login`"],
    [{ login: { url: "http://a.test", method: "GET /" } }, "`login.method`"],
    [{ login: { url: "http://a.test", encoding: "xml" } }, "`login.encoding`"],
    [{ login: { url: "http://a.test", headers: { a: "\n1" } }, csrf: {} }, "csrf`"],
  ])("%j is a config error that names %s", async (options, name) => {
    expect(await failure(() => endpoints(options))).toMatchObject({
      code: "config",
      message: expect.stringContaining(name),
    });
  });
});

test("a refresh or a logout that is rejected for its form names the option", async () => {
  const { session, server, fired } = await start(() => ({}));
  await session.login(ALICE);
  server.routes["/refresh"] = () => ({ status: 400, body: { message: "grant_type is required" } });
  server.routes["/logout"] = () => ({ status: 405, body: { detail: "Use DELETE" } });
  expect((await failure(session.refresh())).message).toMatch(
    /grant_type is required.*`refresh: \{ url, method/,
  );
  await session.logout();
  expect(fired("error")[0].error.message).toMatch(/Use DELETE.*`logout: \{ url, method/);
});

test("oauth2's params go on every token request, and not on a revocation", async () => {
  const server = await backend();
  const params = { audience: "api", resource: ["a", "b"], scope: ["x", "y"], grant_type: "no" };
  const provider = oauth2({
    tokenEndpoint: server.urls.login,
    revocationEndpoint: server.urls.logout,
    clientId: "app",
    params,
  });
  server.routes["/login"] = () => server.login(ALICE);
  const { session } = instance(server, { provider });
  await session.login({});
  await session.refresh();
  await session.logout();
  const shared = "audience=api&resource=a&resource=b&scope=x+y";
  expect(
    server.requests.map(({ text }) => text.replace(/&(refresh_token|client_id).*/, "")),
  ).toEqual([
    `${shared}&grant_type=client_credentials`,
    `${shared}&grant_type=refresh_token`,
    `token=r2-${SECRET}&token_type_hint=refresh_token`,
  ]);
});

describe("with a refresh URL and no refresh token", () => {
  async function withOnlyAccessToken(refresh, sessionOptions) {
    const it = await start(() => ({}), sessionOptions);
    it.server.routes["/login"] = (_request, usual) => ({
      body: { token: usual().body.access_token, expires_in: 3600 },
    });
    it.server.routes["/refresh"] = refresh;
    await it.session.login(ALICE);
    return it;
  }

  test("the access token renews itself, and from then on an outage ends nothing", async () => {
    const { session, server } = await withOnlyAccessToken(({ bearer }) => ({
      body: { refreshedToken: `${bearer}+`, ttl: 3600 },
    }));
    shiftClock(3590_000);
    expect(await session.getAccessToken()).toBe(`${A1}+`);
    server.routes["/refresh"] = () => ({ status: 503, headers: { "retry-after": "9" } });
    shiftClock(3601_000);
    expect((await failure(session.getAccessToken())).code).toBe("auth-unavailable");
  });

  test.each([400, 404, 503])(
    "a %i changes nothing, and is not asked for with each call",
    async (status) => {
      const storage = memoryStorage();
      const { session, server, fired } = await withOnlyAccessToken(() => ({ status }), { storage });
      shiftClock(3590_000);
      for (const other of times(3, () => instance(server, { storage })))
        await other.session.getAccessToken();
      expect(server.to("/refresh")).toHaveLength(1);
      shiftClock(11_000);
      expect((await failure(session.getAccessToken())).reason).toBe("expired");
      expect(fired("error")).toEqual([]);
    },
  );

  test("a failure leads on to the credentials", async () => {
    const { api, server } = await withOnlyAccessToken(() => ({ status: 500 }), {
      credentials: ALICE,
    });
    server.expire();
    expect((await api("/me")).user).toBe("alice");
  });

  test('it is not tried with refreshVia: "body"', async () => {
    const { session, server } = await start(() => ({ refreshVia: "body" }));
    await session.setTokens({ token: "A" });
    await failure(session.refresh());
    expect(server.requests).toEqual([]);
  });
});
