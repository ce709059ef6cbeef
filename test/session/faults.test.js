import { endpoints, memoryStorage } from "tokenkeep";
import { describe, expect, test } from "vitest";
import { ALICE, BOB, PASSWORD, SECRET } from "../support/authority.js";
import {
  backend,
  failure,
  instance,
  loggedIn,
  shiftClock,
  sleep,
  times,
  until,
} from "../support/helpers.js";

/** A view of a storage that gets no change notifications, like an instance that is asleep. */
const unnotified = (storage) => ({ ...storage, watch: () => () => {} });

async function twoInstances(options, view = (storage) => storage) {
  const storage = memoryStorage();
  const first = await loggedIn({ storage, ...options });
  const second = instance(first.server, { storage: view(storage) });
  await second.session.getTokens();
  return [first, second, first.server];
}

describe("races", () => {
  test("a 401 that arrives after the renewal is replayed, with no second renewal", async () => {
    const { api, server } = await loggedIn();
    server.expire();
    const gate = server.hold("/slow", "after");
    const slow = api("/slow");
    await gate.reached;
    await api("/me");
    gate.release();
    expect((await slow).user).toBe("alice");
    expect(server.to("/refresh")).toHaveLength(1);
  });

  test("an idle instance wakes after several renewals and uses the stored token", async () => {
    const [active, idle, server] = await twoInstances({}, unnotified);
    for (let i = 0; i < 3; i++) {
      server.expire();
      await active.api("/me");
    }
    expect((await idle.api("/me")).user).toBe("alice");
    expect(server.counts).toMatchObject({ refreshes: 3, reuses: 0 });
  });

  test("a waiter needs no change notification to learn of the renewal", async () => {
    const [first, second, server] = await twoInstances({}, unnotified);
    server.expire();
    const gate = server.hold("/refresh");
    const calls = [first.api("/me"), gate.reached.then(() => second.api("/me"))];
    await until(() => server.to("/me").length === 2);
    await sleep(20);
    gate.release();
    await Promise.all(calls);
    expect(server.to("/refresh")).toHaveLength(1);
  });

  test("aborting the call that started a renewal rejects only that call", async () => {
    const { api, server, session } = await loggedIn();
    server.expire();
    const gate = server.hold("/refresh", "after");
    const controller = new AbortController();
    const aborted = failure(api("/me", { signal: controller.signal }));
    await gate.reached;
    const other = api("/me");
    controller.abort();
    expect((await aborted).cause.name).toBe("AbortError");
    gate.release();
    await other;
    expect((await session.getTokens()).refresh_token).toBe(`r2-${SECRET}`);
  });

  test.each([
    ["logout", ({ session }) => session.logout(), undefined],
    ["another user's login", ({ session }) => session.login(BOB), `a3-${SECRET}`],
    [
      "setTokens",
      ({ session, server }) => session.setTokens(server.login(BOB).body),
      `a3-${SECRET}`,
    ],
  ])(
    "%s in an instance that the renewer cannot hear drops the late reply",
    async (_name, act, token) => {
      const [actor, renewer, server] = await twoInstances({}, unnotified);
      server.expire();
      const gate = server.hold("/refresh", "after");
      const call = failure(renewer.api.post("/pay"));
      await gate.reached;
      await act(actor);
      gate.release();
      expect((await call).code).toBe("login-required");
      expect((await actor.session.getTokens())?.access_token).toBe(token);
      expect(server.to("/pay")).toHaveLength(1);
      expect(renewer.fired("login-required")).toEqual([]);
    },
  );

  test("a logout frees the calls that wait for a renewal", async () => {
    const { api, session, server } = await loggedIn();
    server.expire();
    const gate = server.hold("/refresh");
    const call = failure(api("/me"));
    await gate.reached;
    await session.logout();
    expect((await call).code).toBe("login-required");
  });

  test("a call goes on under a new login of the same user", async () => {
    const { api, session, server } = await loggedIn();
    server.expire();
    const gate = server.hold("/refresh");
    const call = api("/me");
    await gate.reached;
    await session.login(ALICE);
    expect((await call).user).toBe("alice");
  });

  test("an instance that missed a logout and a login goes on only if the user is the same", async () => {
    const [active, idle] = await twoInstances({}, unnotified);
    await active.session.logout();
    await active.session.login(ALICE);
    expect((await idle.api("/me")).user).toBe("alice");
    await active.session.logout();
    await active.session.login(BOB);
    expect((await failure(idle.api("/me"))).code).toBe("login-required");
  });

  test("a config error in a renewal gives the lease up", async () => {
    const storage = memoryStorage();
    const provider = endpoints({ login: "/relative" });
    const { api } = instance(await backend(), { storage, provider, credentials: ALICE });
    expect((await failure(api("/me"))).code).toBe("config");
    expect((await storage.read()).tokenkeep.claim).toBeUndefined();
  });

  test("two sessions with default storage share nothing", async () => {
    const { server, api } = await loggedIn();
    const other = instance(server);
    expect(await other.session.getTokens()).toBeUndefined();
    await other.session.login(BOB);
    expect([(await api("/me")).user, (await other.api("/me")).user]).toEqual(["alice", "bob"]);
  });
});

describe("outages", () => {
  test("logout while offline logs every instance out", async () => {
    const [first, second, server] = await twoInstances();
    server.close();
    await first.session.logout();
    await until(() => second.session.getState().status === "logged-out");
    expect(await first.session.getTokens()).toBeUndefined();
  });

  test("no instance asks again before Retry-After", async () => {
    const [first, second, server] = await twoInstances({}, unnotified);
    server.expire();
    server.routes["/refresh"] = () => ({ status: 429, headers: { "retry-after": "120" } });
    await failure(first.api("/me"));
    delete server.routes["/refresh"];
    shiftClock(60_000);
    for (const { api } of [first, second]) {
      expect(await failure(api("/me"))).toMatchObject({
        code: "auth-unavailable",
        message: expect.stringMatching(/429.*again in \d+ s/),
      });
    }
    expect(server.to("/refresh")).toHaveLength(1);
    shiftClock(61_000);
    expect((await second.api("/me")).user).toBe("alice");
  });

  test("the back-off doubles from 1 s to 30 s, and a success clears it", async () => {
    const storage = memoryStorage();
    const { session, server } = await loggedIn({ storage });
    server.routes["/refresh"] = () => ({ status: 404 });
    const durations = [];
    for (let i = 0; i < 7; i++) {
      await failure(session.refresh());
      durations.push((await storage.read()).tokenkeep.backoff.duration);
      shiftClock(durations.at(-1));
    }
    expect(durations).toEqual([1000, 2000, 4000, 8000, 16_000, 30_000, 30_000]);
    delete server.routes["/refresh"];
    await session.refresh();
    expect((await storage.read()).tokenkeep.backoff).toBeUndefined();
  });

  test.each([503, 400])(
    "an early renewal that gets %i leaves the valid token at work",
    async (status) => {
      const { api, server, fired } = await loggedIn({ life: 3600 });
      server.routes["/refresh"] = () => ({ status, body: { error: "no" } });
      shiftClock(3550_000);
      for (let i = 0; i < 20; i++) expect((await api("/me")).user).toBe("alice");
      expect(server.to("/refresh").length).toBeGreaterThan(0);
      expect(fired("login-required")).toEqual([]);
    },
  );

  test("a storage fault keeps the tokens, and new ones are stored once it has passed", async () => {
    const inner = memoryStorage();
    let isDown = false;
    const guard = (name) => async (change) =>
      isDown ? Promise.reject(new Error("EIO")) : inner[name](change);
    const storage = { ...inner, read: guard("read"), update: guard("update") };
    const { api, server, fired } = await loggedIn({ storage });
    server.expire();
    isDown = true;
    expect((await failure(api("/me"))).code).toBe("storage");
    expect(server.to("/refresh")).toEqual([]);

    isDown = false;
    server.routes["/refresh"] = (_request, usual) => (isDown = true) && usual();
    expect((await api("/me")).user).toBe("alice");
    expect(fired("error")[0].error.code).toBe("storage");
    isDown = false;
    await until(async () => (await inner.read()).refresh_token === `r2-${SECRET}`);
    expect(fired("refresh")).toHaveLength(1);
  });
});

describe("clocks", () => {
  test.each([5, -5])(
    "a jump of %i hours causes no loop, and a 401 still recovers",
    async (hours) => {
      const { api, server, session } = await loggedIn();
      server.routes["/refresh"] = (_request, usual) => ({
        body: { ...usual().body, expires_in: 3600 },
      });
      await session.refresh();
      shiftClock(hours * 3600_000);
      for (let i = 0; i < 10; i++) await api("/me");
      server.expire();
      await api("/me");
      expect(server.counts.refreshes).toBe(hours > 0 ? 3 : 2);
    },
  );

  test("a clock set back does not prolong a back-off", async () => {
    const { session, server } = await loggedIn();
    server.routes["/refresh"] = () => ({ status: 404 });
    await failure(session.refresh());
    delete server.routes["/refresh"];
    shiftClock(-5 * 3600_000);
    await until(() =>
      session.refresh().then(
        () => true,
        () => false,
      ),
    );
    expect(server.counts.refreshes).toBe(1);
  });

  test.each([
    [10, 10],
    [365 * 86_400, 0],
  ])("tokens that live %i s are renewed %i times in 50 s", async (life, renewals) => {
    const { session, server } = await loggedIn({ life });
    for (let second = 0; second < 10; second++) {
      shiftClock(2000);
      await session.getAccessToken();
      shiftClock(3000);
      await session.getAccessToken();
      await until(() => session.getState().expiresAt * 1000 > Date.now() + 5000);
    }
    expect(server.counts.refreshes).toBe(renewals);
  });
});

describe("repeated 401s", () => {
  test.each([
    [
      "one by one",
      async (call) => {
        for (let i = 0; i < 100; i++) await call();
      },
    ],
    ["all at once", (call) => Promise.all(times(100, call))],
  ])(
    "100 calls %s to a route that always answers 401 cause at most 5 token requests",
    async (_name, make) => {
      const { api, server, session } = await loggedIn();
      server.routes["/never"] = () => ({ status: 401 });
      await make(async () => {
        expect((await failure(api("/never"))).status).toBe(401);
        await api("/me");
      });
      expect(server.to("/refresh").length).toBeLessThanOrEqual(5);
      expect(session.getState().status).toBe("logged-in");
    },
  );

  test("a route that has worked still recovers from a real expiry in the meantime", async () => {
    const { api, server } = await loggedIn();
    server.routes["/never"] = () => ({ status: 401 });
    for (let i = 0; i < 5; i++) await failure(api("/never"));
    await api("/me");
    server.expire();
    expect((await api("/me")).user).toBe("alice");
  });
});

describe("the user's own code", () => {
  test("a listener that throws, or awaits a call, disturbs nothing", async () => {
    const { api, session, server, logs } = await loggedIn();
    const users = [];
    session.on("refresh", () => JSON.parse("{"));
    session.on("refresh", () => Promise.reject(new Error("later")));
    session.on("refresh", async () => users.push((await api("/me")).user));
    server.expire();
    await api("/me");
    await until(() => users.length);
    expect(logs.filter(([line]) => /listener threw/.test(line))).toHaveLength(2);
  });

  test.each([false, true])("a provider that calls the same client with auth: %s", async (auth) => {
    const server = await backend();
    const provider = { refresh: (body) => api.post("/refresh", { body, auth }) };
    const { api, session } = instance(server, { provider, timeout: auth ? 300 : 30_000 });
    await session.setTokens({ ...server.login(ALICE).body, expires_in: 60 });
    shiftClock(61_000);
    const result = await api("/me").catch((error) => error);
    expect(result).toMatchObject(auth ? { code: "auth-unavailable" } : { user: "alice" });
    expect(await session.getTokens()).toBeDefined();
  });
});

describe("a secret that the server echoes is masked", () => {
  test.each(["json", "form"])("in a login sent as %s", async (encoding) => {
    const server = await backend();
    const { session } = instance(server, { provider: endpoints({ ...server.urls, encoding }) });
    server.routes["/login"] = ({ text }) => ({
      status: 400,
      body: { message: `Bad ${PASSWORD}, ${encodeURIComponent(PASSWORD)} in ${text}` },
    });
    expect((await failure(session.login(ALICE))).message).toMatch(/Bad \*\*\*, \*\*\* in .*alice/);
  });

  test("in a refresh", async () => {
    const { session, server } = await loggedIn();
    server.routes["/refresh"] = ({ text }) => ({ status: 400, body: { error: `Bad ${text}` } });
    expect((await failure(session.refresh())).message).toContain('Bad {"refresh_token":"***"}');
  });

  test("in the body and headers of an API's error", async () => {
    const { api, server } = await loggedIn();
    server.routes["/me"] = ({ bearer }) => ({
      status: 403,
      headers: { "x-why": bearer },
      body: { detail: `Bad ${bearer}` },
    });
    const error = await failure(api("/me"));
    expect([error.status, error.data, error.response.headers.get("x-why")]).toEqual([
      403,
      { detail: "Bad ***" },
      "***",
    ]);
  });
});
