// Back-offs are in the record, so they also bind sessions that live for one request.
import { createClient, createSession, endpoints, memoryStorage, oauth2 } from "tokenkeep";
import { beforeEach, describe, expect, test } from "vitest";
import { ALICE, BOB, PASSWORD } from "../support/authority.js";
import { stopClock } from "../support/clock.js";
import { backend, failure, instance, loggedIn, shiftClock, times } from "../support/helpers.js";

beforeEach(stopClock);

/** Makes one call on a session of its own. Resolves to the user, the status or the error's reason. */
async function oneRequest(server, options, path = "/me") {
  const session = createSession({ provider: endpoints(server.urls), ...options });
  const api = createClient({ session, baseURL: server.url });
  const result = await api(path).then(
    ({ user }) => user,
    (error) => error.reason ?? error.status,
  );
  await session.close();
  return result;
}

async function oneByOne(count, make) {
  const results = [];
  for (let index = 0; index < count; index++) results.push(await make(index));
  return results;
}
const allAtOnce = (count, make) => Promise.all(times(count, make));

describe("a route that always answers 401", () => {
  async function withClosedRoutes() {
    const storage = memoryStorage();
    const { server, session } = await loggedIn({ storage });
    for (const id of times(20, String)) server.routes[`/closed/${id}`] = () => ({ status: 401 });
    const request = (path) => oneRequest(server, { storage }, path);
    return { server, session, storage, request };
  }

  test.each([
    ["one path", () => "/closed/0"],
    ["paths with ids", (id) => `/closed/${id}`],
  ])("causes three renewals in 20 sessions, with %s", async (_name, pathOf) => {
    const { server, request } = await withClosedRoutes();
    expect(await oneByOne(20, (id) => request(pathOf(id)))).toEqual(times(20, () => 401));
    expect(server.counts.refreshes).toBe(3);
  });

  test("causes one more after 30 s, and no more", async () => {
    const { server, request } = await withClosedRoutes();
    await oneByOne(4, () => request("/closed/0"));
    shiftClock(30_000);
    await oneByOne(4, () => request("/closed/0"));
    expect(server.counts.refreshes).toBe(4);
  });

  test("counts sessions that fail together once", async () => {
    const { server, request } = await withClosedRoutes();
    for (let round = 0; round < 5; round++) await allAtOnce(8, () => request("/closed/0"));
    expect(server.counts.refreshes).toBe(3);
  });

  test("does not stop another route's renewal, which lifts the limit", async () => {
    const { server, request } = await withClosedRoutes();
    await oneByOne(4, () => request("/closed/0"));
    server.expire();
    expect(await request("/me")).toBe("alice");
    await oneByOne(4, () => request("/closed/0"));
    expect(server.counts.refreshes).toBe(3 + 1 + 3);
  });

  test("with ids does not stop the renewal of a route that has worked in another session", async () => {
    const { server, request } = await withClosedRoutes();
    await oneByOne(6, (id) => request(`/closed/${id}`));
    expect(await request("/me")).toBe("alice");
    server.expire();
    expect(await request("/me")).toBe("alice");
  });

  test("is tried anew after a login", async () => {
    const { server, session, request } = await withClosedRoutes();
    await oneByOne(4, () => request("/closed/0"));
    await session.login(BOB);
    await request("/closed/0");
    expect(server.counts.refreshes).toBe(4);
  });

  test("causes three automatic logins, where there is no refresh route", async () => {
    const server = await backend();
    server.routes["/closed"] = () => ({ status: 401 });
    const provider = endpoints({ login: server.urls.login });
    const options = { provider, storage: memoryStorage(), credentials: ALICE };
    await oneByOne(20, () => oneRequest(server, options, "/closed"));
    expect(server.counts.logins).toBe(1 + 3);
  });
});

describe("a wrong password", () => {
  const WRONG = { ...ALICE, password: "wrong" };

  async function withStorage() {
    const [server, storage] = [await backend(), memoryStorage()];
    const request = (credentials) => oneRequest(server, { storage, credentials });
    return { server, storage, request };
  }

  test.each([oneByOne, allAtOnce])("is sent once by 20 sessions (%o)", async (run) => {
    const { server, request } = await withStorage();
    expect(await run(20, () => request(WRONG))).toEqual(times(20, () => "credentials-refused"));
    expect(server.to("/login")).toHaveLength(1);
  });

  test("is sent again by a new session after 30 s, then after a minute", async () => {
    const { server, request } = await withStorage();
    const sentAfter = async (ms) => {
      shiftClock(ms);
      await request(WRONG);
      return server.to("/login").length;
    };
    const counts = await oneByOne(5, (step) =>
      sentAfter([0, 15_000, 15_000, 45_000, 15_000][step]),
    );
    expect(counts).toEqual([1, 1, 2, 2, 3]);
  });

  test("is never sent again by the session that saw it rejected", async () => {
    const { api, server } = instance(await backend(), { credentials: WRONG });
    await failure(api("/me"));
    shiftClock(86_400_000);
    await failure(api("/me"));
    expect(server.to("/login")).toHaveLength(1);
  });

  test("does not hold up a corrected one", async () => {
    const { request } = await withStorage();
    await request(WRONG);
    expect(await request(ALICE)).toBe("alice");
  });

  test("is corrected three times at once, and then only after a back-off", async () => {
    const { server, request } = await withStorage();
    await oneByOne(6, (index) => request({ ...ALICE, password: `wrong ${index}` }));
    expect(server.to("/login")).toHaveLength(4);
    shiftClock(8000);
    expect(await request(ALICE)).toBe("alice");
  });

  test("does not hold up login()", async () => {
    const { server, storage, request } = await withStorage();
    server.password = "changed on the server";
    await request(ALICE);
    server.password = PASSWORD;
    const { session, api } = instance(server, { storage, credentials: ALICE });
    expect((await failure(api("/me"))).message).toContain("Wrong password");
    await session.login();
    expect((await api("/me")).user).toBe("alice");
  });

  test("leaves only a ten-bit checksum in the record", async () => {
    const { storage, request } = await withStorage();
    await request(WRONG);
    const { checksum } = (await storage.read()).tokenkeep.throttles.credentials;
    expect(checksum).toBeLessThan(1024);
    expect(JSON.stringify(await storage.read())).not.toContain('"wrong"');
  });

  test("as a client's secret does not hold up a corrected one", async () => {
    const { server, storage } = await withStorage();
    server.routes["/token"] = ({ fields }) =>
      fields.client_secret === "right"
        ? server.login(ALICE)
        : { status: 401, body: { error: "invalid_client" } };
    const request = (clientSecret) => {
      const client = { clientId: "app", clientSecret, clientAuth: "body" };
      const provider = oauth2({ tokenEndpoint: `${server.url}/token`, ...client });
      return oneRequest(server, { provider, storage, credentials: {} });
    };
    await oneByOne(3, () => request("wrong"));
    expect([await request("right"), server.to("/token").length]).toEqual(["alice", 2]);
  });
});

test("the `user` route is asked about a 403 three times, and then once in 5 s, by all sessions", async () => {
  const [server, storage] = [await backend(), memoryStorage()];
  const options = { storage, provider: endpoints({ ...server.urls, user: `${server.url}/user` }) };
  await instance(server, options).session.login(ALICE);
  server.routes["/admin"] = () => ({ status: 403 });
  server.requests.length = 0;
  await oneByOne(6, () => oneRequest(server, options, "/admin"));
  expect(server.to("/user")).toHaveLength(3);
  shiftClock(5000);
  await oneByOne(3, () => oneRequest(server, options, "/admin"));
  expect(server.to("/user")).toHaveLength(4);
});
