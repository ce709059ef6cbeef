// Rules that no other test depends on.
import { circuitBreaker, createClient, createSession, endpoints, memoryStorage } from "tokenkeep";
import { expect, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { backend, failure, instance, loggedIn, shiftClock, until } from "../support/helpers.js";

test.each([createSession, createClient, endpoints])(
  "%o with no options gets a `config` error",
  async (create) => {
    expect((await failure(() => create())).code).toBe("config");
  },
);

test.each(["debug", "warn"])("a logger may have no `%s`", async (missing) => {
  const levels = new Set();
  const present = ["debug", "warn", "error"].filter((level) => level !== missing);
  const logger = Object.fromEntries(present.map((level) => [level, () => levels.add(level)]));
  const { session, server } = await loggedIn({ logger });
  server.routes["/refresh"] = () => ({ status: 503, headers: { "retry-after": "60" } });
  await failure(session.refresh());
  // `error` would be told of a listener that threw.
  expect([...levels]).toEqual([present[0]]);
});

test("rate limits do not count towards a login with `credentials`", async () => {
  const { session, server } = instance(await backend(), { credentials: ALICE });
  await session.login();
  server.routes["/refresh"] = () => ({ status: 429, headers: { "retry-after": "6" } });
  for (let round = 0; round < 4; round++) {
    expect((await failure(session.refresh())).code).toBe("auth-unavailable");
    shiftClock(60_000);
  }
  expect([server.to("/refresh").length, server.counts.logins]).toEqual([4, 1]);
});

test("a logout that gets 400 is reported, and one with no refresh token is not renewed", async () => {
  for (const status of [400, 401]) {
    const { session, server, fired } = await loggedIn();
    await session.setTokens({ access_token: "only-this-token" });
    server.routes["/logout"] = () => ({ status });
    await session.logout();
    await until(() => fired("error").length);
    expect(server.to("/refresh")).toEqual([]);
  }
});

test("getAccessToken() with a valid token does not touch the storage", async () => {
  const inner = memoryStorage();
  let reads = 0;
  const storage = { ...inner, read: () => ++reads && inner.read(), watch: () => () => {} };
  const { session } = await loggedIn({ storage });
  const before = reads;
  await session.getAccessToken();
  expect(reads).toBe(before);
});

test("a call is not replayed across a logout in another instance, by a clock that is behind", async () => {
  // These credentials name nobody, so only the logout tells the two logins apart.
  const shared = { storage: memoryStorage(), credentials: { password: ALICE.password } };
  const { session, server, api } = instance(await backend(), shared);
  await session.login();
  const gate = server.hold("/pay");
  const call = failure(api.post("/pay"));
  await gate.reached;
  const other = instance(server, shared).session;
  shiftClock(-60_000);
  await other.logout();
  await other.login();
  gate.release();
  expect([(await call).code, server.to("/pay").length]).toEqual(["login-required", 1]);
});

test("`isExpired` gets no body for a download, or for a type that only begins like JSON", async () => {
  const bodies = [];
  const { api, server } = await loggedIn({
    client: { isExpired: ({ body }) => !bodies.push(body) },
  });
  server.routes["/file"] = ({ url }) => ({
    headers: { "content-type": url.searchParams.get("type") },
    body: "{}",
  });
  const get = (type, responseType) => api("/file", { query: { type }, responseType });
  await get("application/json");
  await get("application/json-seq");
  for (const responseType of ["blob", "arrayBuffer", "stream"])
    await get("application/json", responseType);
  expect(bodies).toEqual([{}, undefined, undefined, undefined, undefined]);
});

test("a token in the query is hidden in a response's URL even if it is short", async () => {
  const { api, session, server } = await loggedIn({ client: { attach: { query: "token" } } });
  await session.setTokens({ access_token: "short" });
  server.routes["/me"] = () => ({});
  expect((await api.raw("/me?page=2")).url).toBe(`${server.url}/me?page=2&token=***`);
});

test("an open circuit says for how many seconds", async () => {
  const use = [circuitBreaker({ minimumThroughput: 1, breakDuration: 600_000 })];
  const { api, server } = await loggedIn({ client: { use, retry: 0 } });
  server.routes["/me"] = () => ({ status: 500 });
  await failure(api("/me"));
  expect((await failure(api("/me"))).message).toMatch(/Try again in [56]\d\d s/);
});
