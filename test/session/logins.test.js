import { describe, expect, test } from "vitest";
import { ALICE, BOB, PASSWORD, SECRET } from "../support/authority.js";
import { stopClock } from "../support/clock.js";
import {
  backend,
  failure,
  instance,
  loggedIn,
  shiftClock,
  sleep,
  times,
} from "../support/helpers.js";
import { jwt } from "../support/jwt.js";

const seconds = () => Math.floor(Date.now() / 1000);

describe("login()", () => {
  test("shares a request with an equal one in flight, and with no other", async () => {
    const { session, server, fired } = instance(await backend());
    await Promise.all([session.login(ALICE), session.login({ password: PASSWORD, ...ALICE })]);
    expect([server.to("/login").length, fired("login").length]).toEqual([1, 1]);
    await Promise.all([session.login(ALICE), session.login(BOB)]);
    expect(server.to("/login")).toHaveLength(3);
  });

  test("after a logout does not share the fate of an equal one from before it", async () => {
    const { session, server, api } = instance(await backend());
    const gate = server.hold("/login");
    const first = failure(session.login(ALICE));
    await gate.reached;
    await session.logout();
    await session.login(ALICE);
    gate.release();
    await first;
    expect((await api("/me")).user).toBe("alice");
  });

  test.each([
    [1, { code: "c" }, { status: 504 }],
    [1, { code: "c" }, "reset"],
    [1, { ...ALICE, otp: 123456 }, { status: 503 }],
    [1, { email: "a", magicLink: "m" }, { status: 502 }],
    [1, ALICE, { status: 429 }],
    [3, { ...ALICE, rememberMe: true }, { status: 503 }],
  ])("is sent %i times with %j, when the answer is %j", async (count, credentials, reply) => {
    const { session, server } = instance(await backend());
    server.routes["/login"] = () => reply;
    expect((await failure(session.login(credentials))).code).toBe("auth-unavailable");
    expect(server.requests).toHaveLength(count);
  });

  test("through a provider that calls its own client names the fix", async () => {
    const provider = { login: (body) => api.post("/login", { body }) };
    const { api, session } = instance(await backend(), { provider, timeout: 100 });
    expect((await failure(session.login(ALICE))).message).toContain("`auth: false`");
  });
});

describe("the session's own credentials", () => {
  test("that differ on every try are refused once for a renewal, and then back off", async () => {
    stopClock();
    let nonce = 0;
    let password = "wrong";
    const credentials = () => ({ ...ALICE, password, nonce: nonce++ });
    const { api, server } = instance(await backend(), { credentials });
    expect((await failure(api("/me"))).reason).toBe("credentials-refused");
    expect(server.to("/login")).toHaveLength(1);

    for (let i = 0; i < 30; i++) await failure(api("/me"));
    expect(server.to("/login")).toHaveLength(1);
    shiftClock(1000);
    await failure(api("/me"));
    expect(server.to("/login")).toHaveLength(2);
    password = PASSWORD;
    expect((await api("/me")).user).toBe("alice");
  });

  test("are not sent on and on after the caller has given up", async () => {
    const credentials = () => ({ ...ALICE, password: `${Math.random()}` });
    const { api, server } = instance(await backend(), { credentials });
    const gate = server.hold("/login");
    const controller = new AbortController();
    const call = failure(api("/me", { signal: controller.signal }));
    await gate.reached;
    controller.abort();
    await call;
    gate.release();
    await sleep(200);
    expect(server.to("/login")).toHaveLength(1);
  });

  async function afterTwoFailures(reply, options) {
    const it = await loggedIn({ credentials: ALICE, ...options });
    it.server.routes["/refresh"] = () => reply;
    it.server.expire();
    expect((await failure(it.api("/me"))).code).toMatch(/auth-unavailable|bad-token-reply/);
    shiftClock(60_000);
    return { ...it, result: await it.api("/me").catch((error) => error) };
  }

  test.each([{ status: 500 }, { status: 404 }, { status: 401, body: { error: "invalid_client" } }])(
    "log in when a second refresh in a row is answered with %j",
    async (reply) => {
      expect((await afterTwoFailures(reply)).result.user).toBe("alice");
    },
  );

  test.each([
    ["a rate limit", { status: 429, headers: { "retry-after": "10" } }, {}],
    ["no answer", "reset", {}],
    ["a wait that the server asks for", { status: 503, headers: { "retry-after": "10" } }, {}],
    ["failures of another user's login", { status: 404 }, { credentials: BOB }],
  ])("do not log in after %s", async (_name, reply, options) => {
    const { result, server } = await afterTwoFailures(reply, options);
    expect(result.code).toBe("auth-unavailable");
    expect(server.to("/login")).toHaveLength(1);
  });

  test("end no login by being wrong, while its refresh token may be good", async () => {
    const credentials = { ...ALICE, password: "wrong" };
    const { result, server, api } = await afterTwoFailures({ status: 404 }, { credentials });
    expect(result.code).toBe("auth-unavailable");
    delete server.routes["/refresh"];
    shiftClock(60_000);
    expect((await api("/me")).user).toBe("alice");
  });
});

describe("setTokens()", () => {
  test.each([false, true])(
    "keeps the server's name for the refresh token (after a logout: %s)",
    async (logsOut) => {
      const { session, server } = instance(await backend());
      server.routes["/login"] = () => ({ body: { accessToken: "A", refreshToken: "R" } });
      server.routes["/refresh"] = server.routes["/login"];
      await session.login(ALICE);
      const tokens = await session.getTokens();
      if (logsOut) await session.logout();
      await session.setTokens(tokens);
      await session.refresh();
      expect(server.to("/refresh")[0].fields).toEqual({ refreshToken: "R" });
    },
  );

  test.each([
    () => ({ access_token: jwt({ iat: seconds() - 90_000, exp: seconds() - 86_400 }) }),
    () => ({ access_token: "old", expires_in: 3600, expires_at: seconds() - 5 }),
  ])("renews tokens that have expired before it hands one out (%#)", async (old) => {
    const { session, server } = instance(await backend());
    await session.setTokens({ ...server.login(ALICE).body, ...old() });
    expect(await session.getAccessToken()).toBe(`a2-${SECRET}`);
  });

  test("counts a token's life from when it was issued", async () => {
    const { session } = instance(await backend());
    const exp = seconds() + 600;
    await session.setTokens({ token: jwt({ iat: exp - 3600, exp }) });
    expect(session.getState().expiresAt).toBe(exp);
  });

  test("leaves a token that only looks expired to the server, if nothing can renew it", async () => {
    const { session, server } = instance(await backend());
    const token = jwt({ iat: seconds() - 7200, exp: seconds() - 3600 });
    await session.setTokens({ token });
    expect(await Promise.all(times(2, () => session.getAccessToken()))).toEqual([token, token]);
    expect(session.getState().expiresAt).toBeNull();
    expect(server.requests).toEqual([]);
  });
});
