// The edges of the session's own methods.
import { memoryStorage } from "tokenkeep";
import { beforeEach, describe, expect, test } from "vitest";
import { ALICE, BOB } from "../support/authority.js";
import { stopClock } from "../support/clock.js";
import { backend, failure, instance, loggedIn, shiftClock, until } from "../support/helpers.js";

beforeEach(stopClock);

describe("getAccessToken()", () => {
  test("stops waiting for a renewal when its signal aborts", async () => {
    const { session, server } = await loggedIn();
    const rejected = await session.getAccessToken();
    const gate = server.hold("/refresh");
    const controller = new AbortController();
    const asking = failure(session.getAccessToken({ rejected, signal: controller.signal }));
    await gate.reached;
    controller.abort();
    expect((await asking).name).toBe("AbortError");
    gate.release();
  });

  test("asks for a login if it is told of a rejected token after a logout", async () => {
    const { session } = await loggedIn();
    const rejected = await session.getAccessToken();
    await session.logout();
    expect((await failure(session.getAccessToken({ rejected }))).code).toBe("login-required");
  });
});

describe("login()", () => {
  test("does not share the request of another user's login in flight", async () => {
    const { session, server } = instance(await backend());
    await Promise.all([session.login(ALICE), session.login(BOB)]);
    expect(server.counts.logins).toBe(2);
  });

  test("that is rejected with the session's own credentials is not repeated by a call", async () => {
    const credentials = { ...ALICE, password: "wrong" };
    const { api, session, server } = instance(await backend(), { credentials });
    await failure(session.login());
    expect((await failure(api("/me"))).reason).toBe("credentials-refused");
    expect(server.to("/login")).toHaveLength(1);
  });

  test("that is rejected with other credentials does not hold back the session's own", async () => {
    const { api, session } = instance(await backend(), { credentials: ALICE });
    await failure(session.login({ ...BOB, password: "wrong" }));
    expect((await api("/me")).user).toBe("alice");
  });
});

describe("logout()", () => {
  test("fires its event when the login has already ended", async () => {
    const { api, session, server, fired } = await loggedIn();
    server.revoke();
    await failure(api("/me"));
    await session.logout();
    expect(fired("logout")).toHaveLength(1);
  });

  test("reports a request that fails as `auth-unavailable`", async () => {
    const { session, server, fired } = await loggedIn();
    server.routes["/logout"] = () => ({ status: 404 });
    await session.logout();
    await until(() => fired("error").length);
    expect(fired("error")[0].error.code).toBe("auth-unavailable");
  });
});

test("close() removes the listeners", async () => {
  const { session } = instance(await backend());
  await session.setTokens({ token: "T", expires_in: 60 });
  const statuses = [];
  session.subscribe(({ status }) => statuses.push(status));
  await session.close();
  shiftClock(61_000);
  expect((await session.ready()).status).toBe("logged-out");
  expect(statuses).toEqual([]);
});

test.each([
  ["stays for a quarantined token", 403, { message: "Forbidden" }, true],
  ["is erased with a revoked token", 400, { error: "invalid_grant" }, false],
])("the stored user %s", async (_name, status, body, isKept) => {
  const storage = memoryStorage();
  const { api, session, server } = instance(await backend(), { storage });
  await session.setTokens({ token: "T", refresh_token: "R", user: { name: "Ada" } });
  server.routes["/refresh"] = () => ({ status, body });
  await failure(api("/me"));
  expect(JSON.stringify(await storage.read()).includes("Ada")).toBe(isKept);
});
