import { memoryStorage } from "tokenkeep";
import { expect, test } from "vitest";
import { BOB } from "../support/authority.js";
import { failure, instance, loggedIn, shiftClock, times } from "../support/helpers.js";

const MINUTE = 60_000;
const serialOf = (token) => token.slice(0, 2);
const lasting = (session, minutes, options) =>
  session.getAccessToken({ minValidity: minutes * MINUTE, ...options });

test("a token that lasts is given as it is, and one that does not is renewed once for all", async () => {
  const { session, server } = await loggedIn({ life: 3600 });
  expect(serialOf(await lasting(session, 10))).toBe("a1");
  shiftClock(55 * MINUTE);
  const tokens = await Promise.all(times(5, () => lasting(session, 10)));
  expect([tokens.map(serialOf), server.counts.refreshes]).toEqual([times(5, () => "a2"), 1]);
});

test.each([0, 10])(
  "a new token that is too short as well is given, %d minutes after the login",
  async (age) => {
    const { session, server } = await loggedIn({ life: 300 });
    shiftClock(age * MINUTE);
    expect([serialOf(await lasting(session, 10)), server.counts.refreshes]).toEqual(["a2", 1]);
  },
);

test("a token with no known expiry is not renewed", async () => {
  const { session } = await loggedIn();
  expect(serialOf(await lasting(session, 10))).toBe("a1");
});

test("with nothing to renew with, the token is given and the login stays", async () => {
  const { session, fired } = await loggedIn();
  await session.setTokens({ access_token: "only-this-token", expires_in: 300 });
  expect(await lasting(session, 10)).toBe("only-this-token");
  expect([session.getState().status, fired("login-required")]).toEqual(["logged-in", []]);
});

test("in an outage it rejects, and other calls still get the token", async () => {
  const { session, server } = await loggedIn({ life: 300 });
  server.routes["/refresh"] = () => ({ status: 503, headers: { "retry-after": "60" } });
  expect((await failure(lasting(session, 10))).code).toBe("auth-unavailable");
  expect(serialOf(await session.getAccessToken())).toBe("a1");
});

test("a rejected refresh leaves the login to the token that still works", async () => {
  const { session, server, api } = await loggedIn({ life: 300 });
  server.routes["/refresh"] = () => ({ status: 403 });
  expect([serialOf(await lasting(session, 10)), (await api("/me")).user]).toEqual(["a1", "alice"]);
});

test("it waits for the renewal of another session on the storage", async () => {
  const storage = memoryStorage();
  const { session, server } = await loggedIn({ life: 300, storage });
  const gate = server.hold("/refresh");
  instance(server, { storage }).session.refresh();
  await gate.reached;
  const token = lasting(session, 10);
  await session.getTokens();
  gate.release();
  expect([serialOf(await token), server.counts.refreshes]).toEqual(["a2", 1]);
});

test("it gives no token of a user who has logged in during the renewal", async () => {
  const { session, server } = await loggedIn({ life: 300 });
  const gate = server.hold("/refresh");
  const token = failure(lasting(session, 10));
  await gate.reached;
  await session.login(BOB);
  gate.release();
  expect((await token).code).toBe("login-required");
});

test("a signal stops the wait", async () => {
  const { session, server } = await loggedIn({ life: 300 });
  const controller = new AbortController();
  const gate = server.hold("/refresh");
  const token = failure(lasting(session, 10, { signal: controller.signal }));
  await gate.reached;
  controller.abort();
  expect((await token).name).toBe("AbortError");
  gate.release();
});

test.each([-1, "600", Number.NaN])("%s gets a `config` error", async (minValidity) => {
  const { session } = await loggedIn();
  expect((await failure(session.getAccessToken({ minValidity }))).message).toContain(
    "`minValidity`",
  );
});
