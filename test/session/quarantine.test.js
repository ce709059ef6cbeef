import { endpoints, memoryStorage } from "tokenkeep";
import { beforeEach, describe, expect, test } from "vitest";
import { ALICE, BOB, SECRET } from "../support/authority.js";
import { stopClock } from "../support/clock.js";
import { failure, instance, loggedIn, shiftClock, times, until } from "../support/helpers.js";

beforeEach(stopClock);

const GATEWAY = { status: 403, body: "Forbidden" };
const stored = async (storage) => JSON.stringify(await storage.read());

/** Alice has met an expiry while a gateway rejected her refresh. */
async function withQuarantine(options) {
  const storage = memoryStorage();
  const first = await loggedIn({ storage, ...options });
  const { server } = first;
  server.routes["/refresh"] = () => GATEWAY;
  server.expire();
  expect((await failure(first.api("/me"))).reason).toBe("refresh-refused");
  return {
    ...first,
    storage,
    fixServer: () => delete server.routes["/refresh"],
    start: (more) => instance(server, { storage, ...more }),
  };
}

describe("a refresh token that was rejected without invalid_grant", () => {
  test("is hidden from the app, and is not sent again by the next call", async () => {
    const { session, api, server, fired } = await withQuarantine();
    await failure(api("/me"));
    expect(await session.getTokens()).toBeUndefined();
    expect(session.getState().status).toBe("logged-out");
    expect(server.to("/refresh")).toHaveLength(1);
    expect(fired("login-required")).toHaveLength(1);
  });

  test("logs the next session in, which is loading meanwhile, and every other with it", async () => {
    const { server, start, fired } = await withQuarantine();
    const gate = server.hold("/refresh");
    const next = start();
    const statuses = [];
    next.session.subscribe(({ status }) => statuses.push(status));
    const [call, tokens] = [next.api("/me"), next.session.getTokens()];
    await gate.reached;
    expect(next.session.getState().status).toBe("loading");
    gate.release();
    expect((await call).user).toBe("alice");
    expect((await tokens).refresh_token).toBe(`r2-${SECRET}`);
    expect(statuses).toEqual(["logged-in"]);
    expect(next.events).toEqual([{ type: "login", remote: false }]);
    await until(() => fired("login").length === 2);
  });

  test("is saved by the next start once a misnamed field is fixed", async () => {
    const { server, storage } = await withQuarantine();
    server.routes["/refresh"] = ({ fields }) =>
      fields.token ? server.refresh(fields.token) : { status: 400, body: { token: "Required" } };
    const provider = endpoints({ ...server.urls, refreshField: "token" });
    expect((await instance(server, { storage, provider }).api("/me")).user).toBe("alice");
  });

  test("is tried by refresh()", async () => {
    const { session, api, fixServer, fired } = await withQuarantine();
    fixServer();
    await session.refresh();
    expect((await api("/me")).user).toBe("alice");
    expect(fired("login")).toHaveLength(2);
  });

  test("is tried once for sessions that start together, in silence, and then backs off", async () => {
    const { server, start, fixServer, session } = await withQuarantine();
    const starters = times(5, start);
    await Promise.all(starters.map((it) => it.session.getTokens()));
    expect(starters.map((it) => it.session.getState().status)).toEqual(
      times(5, () => "logged-out"),
    );
    expect(starters.flatMap((it) => it.events)).toEqual([]);
    expect(server.to("/refresh")).toHaveLength(2);

    server.routes["/refresh"] = () => ({ status: 503, headers: { "retry-after": "600" } });
    shiftClock(1000);
    await start().session.getTokens();
    fixServer();
    expect((await failure(session.refresh())).reason).toBe("refresh-refused");
    expect(server.to("/refresh")).toHaveLength(3);
    shiftClock(600_000);
    expect((await start().api("/me")).user).toBe("alice");
  });

  test.each([
    ["a login", ({ session }) => session.login(BOB)],
    ["a logout", ({ session }) => session.logout()],
    [
      "invalid_grant",
      ({ server, fixServer, start }) => {
        server.revoke();
        fixServer();
        return start().session.getTokens();
      },
    ],
    [
      "a day",
      async ({ start }) => {
        shiftClock(86_400_000);
        await start().session.getTokens();
      },
    ],
  ])("is dropped after %s", async (_name, act) => {
    const it = await withQuarantine();
    expect(await stored(it.storage)).toContain(`r1-${SECRET}`);
    await act(it);
    await until(async () => !(await stored(it.storage)).includes(`r1-${SECRET}`));
    const sent = it.server.to("/refresh").length;
    await it.start().session.getTokens();
    expect(it.server.to("/refresh")).toHaveLength(sent);
  });

  test("goes to the server with a logout, which wins over a try in flight", async () => {
    const { server, session, start, storage } = await withQuarantine();
    const gate = server.hold("/refresh", "after");
    const next = start();
    await gate.reached;
    await session.logout();
    gate.release();
    expect(await next.session.getTokens()).toBeUndefined();
    expect(server.to("/logout")[0].fields).toEqual({ refresh_token: `r1-${SECRET}` });
    expect(await stored(storage)).not.toContain(SECRET);
  });

  test("gives way to a token that is pasted into the record", async () => {
    const { server, start, storage } = await withQuarantine();
    await storage.update((record) => ({ ...record, ...server.login(BOB).body }));
    expect((await start().api("/me")).user).toBe("bob");
    expect(server.to("/refresh")).toHaveLength(1);
  });

  test("is kept where the access token is what renews", async () => {
    const { server, storage, session } = await withQuarantine();
    await session.setTokens({ token: "A" });
    const provider = endpoints({ ...server.urls, refreshVia: "bearer" });
    await failure(instance(server, { storage, provider }).session.refresh());
    server.routes["/refresh"] = ({ bearer }) => ({ body: { token: `${bearer}2` } });
    expect(await instance(server, { storage, provider }).session.getAccessToken()).toBe("A2");
  });
});

describe("refresh() with nothing to renew with", () => {
  test.each([
    ["no refresh token", ({ access_token }) => ({ access_token }), {}],
    ["no refresh route", (tokens) => tokens, { provider: {} }],
    [
      "wrong credentials",
      ({ access_token }) => ({ access_token }),
      { credentials: { ...ALICE, password: "wrong" } },
    ],
  ])("rejects and keeps the valid token: %s", async (_name, pick, options) => {
    const { server } = await loggedIn();
    const { session, api, fired } = instance(server, options);
    await session.setTokens(pick(server.login(BOB).body));
    expect((await failure(session.refresh())).code).toBe("login-required");
    expect((await api("/me")).user).toBe("bob");
    expect(fired("login-required")).toEqual([]);
  });

  test("does not decide for a call whose token was rejected meanwhile", async () => {
    const { session } = await loggedIn();
    await session.setTokens({ token: "A" });
    await Promise.all([
      failure(session.refresh()),
      failure(session.getAccessToken({ rejected: "A" })),
    ]);
    expect(session.getState().status).toBe("logged-out");
  });
});
