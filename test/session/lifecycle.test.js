import { LoginRequiredError, memoryStorage, TokenkeepError } from "tokenkeep";
import { describe, expect, test } from "vitest";
import { ALICE, BOB, SECRET } from "../support/authority.js";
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

describe("login and logout", () => {
  test("stores the tokens with expires_at in Unix seconds, and never the credentials", async () => {
    const storage = memoryStorage();
    const { session, events } = await loggedIn({ life: 3600, storage });
    const tokens = await session.getTokens();
    expect(tokens).toEqual({
      access_token: `a1-${SECRET}`,
      refresh_token: `r1-${SECRET}`,
      expires_at: expect.closeTo(Date.now() / 1000 + 3600, -2),
    });
    expect(await storage.read()).toMatchObject({ version: 1, ...tokens });
    expect(JSON.stringify(await storage.read())).not.toMatch(/alice|pw /);
    expect(events).toEqual([{ type: "login", remote: false }]);
  });

  test("a wrong password gives login-refused with the server's message, and keeps the old login", async () => {
    const { session, api } = await loggedIn();
    const error = await failure(session.login({ ...BOB, password: "nope" }));
    expect(error).toBeInstanceOf(TokenkeepError);
    expect(error).toMatchObject({
      code: "login-refused",
      message: expect.stringContaining("Wrong password"),
    });
    expect((await api("/me")).user).toBe("alice");
  });

  test("takes a form's fields as credentials", async () => {
    const { session, api } = instance(await backend());
    await session.login(new URLSearchParams(BOB));
    expect((await api("/me")).user).toBe("bob");
  });

  test("logout clears the storage before it tells the server", async () => {
    const storage = memoryStorage();
    const { session, server, fired } = await loggedIn({ storage });
    const gate = server.hold("/logout");
    const done = session.logout();
    expect(await gate.reached).toMatchObject({
      bearer: `a1-${SECRET}`,
      fields: { refresh_token: `r1-${SECRET}` },
    });
    expect(JSON.stringify(await storage.read())).not.toContain(SECRET);
    gate.release();
    await done;
    await session.logout();
    expect(fired("logout")).toEqual([{ type: "logout", remote: false }]);
    expect(fired("login-required")).toEqual([]);
  });

  test("a call made straight after logout() or login() sees its result", async () => {
    const { session, api, server } = await loggedIn();
    const logout = session.logout();
    expect((await failure(api("/me"))).reason).toBe("no-tokens");
    expect(server.to("/me")).toEqual([]);
    const [, me] = await Promise.all([session.login(BOB), api("/me"), logout]);
    expect(me.user).toBe("bob");
  });

  test("a logout beats a login that was still on its way", async () => {
    const { session, server } = instance(await backend());
    const gate = server.hold("/login");
    const login = failure(session.login(ALICE));
    await gate.reached;
    await session.logout();
    gate.release();
    expect((await login).code).toBe("login-required");
    expect(await session.getTokens()).toBeUndefined();
  });

  test("getState is stable between changes, and subscribe reports each", async () => {
    const { session } = instance(await backend({ life: 60 }));
    const { getState, subscribe } = session;
    const seen = [getState().status];
    const stop = subscribe(() => seen.push(getState().status));
    await session.login(ALICE);
    const state = getState();
    expect(state.expiresAt).toBe((await session.getTokens()).expires_at);
    expect(getState()).toBe(state);
    stop();
    await session.logout();
    expect(seen).toEqual(["loading", "logged-out", "logged-in"]);
  });

  test("close waits for the renewal in flight, and later calls say that it is closed", async () => {
    const storage = memoryStorage();
    const { session, server, api } = await loggedIn({ storage });
    const gate = server.hold("/refresh", "after");
    const refresh = session.refresh();
    await gate.reached;
    setTimeout(gate.release, 50);
    await session.close();
    expect((await storage.read()).refresh_token).toBe(`r2-${SECRET}`);
    await refresh;
    expect((await failure(api("/me"))).message).toMatch(/close\(\)/);
  });
});

describe("renewal", () => {
  test("100 calls that meet a 401 cause one refresh", async () => {
    const { api, server, fired } = await loggedIn();
    server.expire();
    await Promise.all(times(100, () => api("/me")));
    expect(server.counts).toMatchObject({ refreshes: 1, reuses: 0 });
    expect(fired("refresh")).toEqual([{ type: "refresh", remote: false }]);
  });

  test("renews inside the margin, before the server would reject the token", async () => {
    const { api, server } = await loggedIn({ life: 3600 });
    shiftClock(3500_000);
    await api("/me");
    expect(server.counts.refreshes).toBe(0);
    shiftClock(60_000);
    await api("/me");
    await until(() => server.counts.refreshes === 1);
    expect(server.to("/me")).toHaveLength(2);
  });

  test("a slow early renewal holds up no call for long", async () => {
    const { api, server } = await loggedIn({ life: 3600 });
    shiftClock(3550_000);
    const gate = server.hold("/refresh");
    const first = api("/first");
    await gate.reached;
    await Promise.all([api("/second"), first]);
    expect(server.requests.slice(-2).map(({ bearer }) => bearer)).toEqual(
      times(2, () => `a1-${SECRET}`),
    );
    gate.release();
  });

  test("defaultLifetime stands in for a missing expiry", async () => {
    const { api, server } = await loggedIn({ defaultLifetime: 600_000 });
    shiftClock(601_000);
    await api("/me");
    expect(server.counts.refreshes).toBe(1);
  });

  test("getAccessToken renews a rejected token only while it is the current one", async () => {
    const { session, server } = await loggedIn();
    const rejected = await session.getAccessToken();
    const renewed = await Promise.all(times(3, () => session.getAccessToken({ rejected })));
    expect(await session.getAccessToken({ rejected })).toBe(`a2-${SECRET}`);
    expect(renewed).toEqual(times(3, () => `a2-${SECRET}`));
    expect(server.counts.refreshes).toBe(1);
  });

  test("a call with a valid token does not touch the storage", async () => {
    const inner = memoryStorage();
    let operations = 0;
    const counted = (name) => (change) => ++operations && inner[name](change);
    const { api } = await loggedIn({
      life: 3600,
      storage: { ...inner, read: counted("read"), update: counted("update") },
    });
    await sleep(10);
    operations = 0;
    await Promise.all(times(20, () => api("/me")));
    expect(operations).toBe(0);
  });

  test("a server that issues the same token again causes no loop", async () => {
    const { session, server } = await loggedIn();
    server.routes["/refresh"] = () => ({ body: { access_token: `a1-${SECRET}` } });
    await session.refresh();
    expect(server.to("/refresh")).toHaveLength(1);
    expect((await session.getTokens()).refresh_token).toBe(`r1-${SECRET}`);
  });
});

describe("credentials", () => {
  test("log in on the first call, and again when the refresh is refused", async () => {
    const { api, server, fired } = instance(await backend(), { credentials: async () => ALICE });
    await Promise.all(times(5, () => api("/me")));
    server.revoke();
    await Promise.all(times(5, () => api("/me")));
    expect(server.counts).toMatchObject({ logins: 2, refusals: 1 });
    expect(fired("login-required")).toEqual([]);
  });

  test("once refused, are tried again only when they change or login() is called", async () => {
    let password = "old";
    const { api, session, server, fired } = instance(await backend(), {
      credentials: () => ({ ...ALICE, password }),
    });
    for (let i = 0; i < 3; i++)
      expect((await failure(api("/me"))).reason).toBe("credentials-refused");
    expect(server.to("/login")).toHaveLength(1);
    await failure(session.login());
    await failure(api("/me"));
    expect(server.to("/login")).toHaveLength(2);
    password = ALICE.password;
    expect((await api("/me")).user).toBe("alice");
    expect(fired("login-required")).toHaveLength(1);
  });

  test("never replay another user's call", async () => {
    const { api, session, server } = instance(await backend(), { credentials: ALICE });
    await session.login(BOB);
    server.revoke();
    expect((await failure(api.post("/pay"))).code).toBe("login-required");
    expect(server.to("/pay")).toHaveLength(1);
  });
});

describe("login-required", () => {
  test("no-tokens fires when a call needs one, once until the next login", async () => {
    const { api, session, fired } = instance(await backend());
    await session.getTokens();
    expect(fired("login-required")).toEqual([]);
    const errors = await Promise.all(times(3, () => failure(api("/me"))));
    await failure(api("/me"));
    expect(errors[0]).toBeInstanceOf(LoginRequiredError);
    expect(fired("login-required")).toEqual([
      { type: "login-required", reason: "no-tokens", remote: false },
    ]);
    await session.login(ALICE);
    await session.logout();
    await failure(api("/me"));
    expect(fired("login-required")).toHaveLength(2);
  });

  test("expired, when there is nothing to renew with", async () => {
    const { api, session, server } = instance(await backend());
    await session.setTokens({ token: `stale-${SECRET}` });
    expect((await failure(api("/me"))).reason).toBe("expired");
    expect(server.to("/refresh")).toMatchObject([{ bearer: `stale-${SECRET}`, fields: {} }]);
    expect(session.getState().status).toBe("logged-out");
  });

  test("refresh-refused reaches an idle instance, and passes on the server's message", async () => {
    const storage = memoryStorage();
    const { api, server } = await loggedIn({ storage });
    const idle = instance(server, { storage });
    await idle.session.getTokens();
    server.revoke();
    expect((await failure(api("/me"))).message).toMatch(/refresh-refused.*invalid_grant/);
    await until(() => idle.events.length);
    expect(idle.events).toEqual([
      { type: "login-required", reason: "refresh-refused", remote: true },
    ]);
  });
});

describe('whenLoginRequired: "wait"', () => {
  async function held(options) {
    const storage = memoryStorage();
    const it = await loggedIn({ storage, client: { whenLoginRequired: "wait" } });
    it.server.revoke();
    const call = it.api.post("/pay", { body: "once", ...options });
    call.catch(() => {});
    await until(() => it.fired("login-required").length);
    return { ...it, call, other: instance(it.server, { storage }).session };
  }

  test("sends held calls after a login in another instance", async () => {
    const { call, other } = await held();
    await other.login(ALICE);
    expect(await call).toMatchObject({ user: "alice", text: "once" });
  });

  test("takes a login whose user is unknown", async () => {
    const { call, other, server } = await held();
    await other.setTokens(server.login(ALICE).body);
    expect((await call).user).toBe("alice");
  });

  test.each([
    ["a logout", (session) => session.logout()],
    ["another user's login", (session) => session.login(BOB)],
  ])("rejects them on %s", async (_name, act) => {
    const { call, other, server } = await held();
    await act(other);
    expect((await failure(call)).code).toBe("login-required");
    expect(server.to("/pay")).toHaveLength(1);
  });

  test("obeys the caller's signal", async () => {
    const controller = new AbortController();
    const { call } = await held({ signal: controller.signal });
    controller.abort();
    expect((await failure(call)).cause.name).toBe("AbortError");
  });

  test("rejects them on close", async () => {
    const { call, session } = await held();
    await session.close();
    expect((await failure(call)).code).toBe("config");
  });
});
