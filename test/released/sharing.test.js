import { describe, expect, test } from "vitest";
import { ALICE, BOB } from "../support/authority.js";
import { backend, sleep, until } from "../support/helpers.js";
import {
  ALL_RELEASES,
  describeEachStorage,
  eventually,
  inTabs,
  LATER_RELEASES,
} from "./instances.js";

const ROUNDS = 10;
const THREE_ALICES = ["alice", "alice", "alice"];

async function startBoth(release, prepare, backendOptions) {
  const server = await backend(backendOptions);
  const start = await prepare(server);
  const instances = [await start(release), await start("today")];
  for (const instance of instances) await instance.ask("tokens");
  return { server, instances };
}

async function logIn(instance, other, credentials) {
  await instance.ask("login", credentials);
  const tokens = await instance.ask("tokens");
  await eventually(() => other.ask("tokens")).toEqual(tokens);
}

/** The follower meets the expiry while the server holds back its reply to the leader's refresh. */
async function meetExpiryInTurn(server, leader, follower) {
  server.expire();
  const gate = server.hold("/refresh", "after");
  const callsBefore = server.to("/me").length;
  const leading = leader.ask("calls", 3);
  await gate.reached;
  const following = follower.ask("calls", 3);
  await until(() => server.to("/me").length > callsBefore + 3);
  // Time for a follower that overlooks the lease to send the spent token.
  await sleep(50);
  gate.release();
  expect(await Promise.all([leading, following])).toEqual([THREE_ALICES, THREE_ALICES]);
}

async function meetExpiryTogether(server, instances) {
  server.expire();
  const results = await Promise.all(instances.map((instance) => instance.ask("calls", 3)));
  expect(results).toEqual([THREE_ALICES, THREE_ALICES]);
}

/** Declares the tests of two instances that share one record. */
function testSharedRecord(release, prepare, backendOptions) {
  test(`both builds meet ${3 * ROUNDS} expiries with one refresh each`, async () => {
    const { server, instances } = await startBoth(release, prepare, backendOptions);
    const [released, today] = instances;
    await logIn(released, today, ALICE);
    for (let round = 0; round < ROUNDS; round++) {
      await meetExpiryInTurn(server, released, today);
      await meetExpiryInTurn(server, today, released);
      await meetExpiryTogether(server, instances);
    }
    expect(server.counts).toEqual({ logins: 1, refreshes: 3 * ROUNDS, reuses: 0, refusals: 0 });
    for (const instance of instances) {
      const won = (await instance.ask("events", "refresh")).filter(({ remote }) => !remote);
      expect(won.length).toBeGreaterThanOrEqual(ROUNDS);
      expect(await instance.ask("events", "error")).toEqual([]);
    }
  });

  test("a login and a logout in either build reach the other", async () => {
    const { server, instances } = await startBoth(release, prepare, backendOptions);
    for (const [actor, other] of [instances, instances.toReversed()]) {
      await logIn(actor, other, BOB);
      expect(await other.ask("calls")).toEqual(["bob"]);
      await actor.ask("logout");
      await eventually(() => other.ask("events", "logout")).toContainEqual({
        type: "logout",
        remote: true,
      });
      expect(await other.ask("status")).toBe("logged-out");
      expect(await other.ask("calls")).toEqual(["login-required"]);
    }
    expect(server.to("/refresh")).toEqual([]);
  });

  test.for([
    { status: 400, body: { error: "invalid_grant" } },
    { status: 403, body: { message: "Forbidden" } },
  ])("a refresh that either build is refused with $status ends both logins", async (refusal) => {
    const { server, instances } = await startBoth(release, prepare, backendOptions);
    const refreshes = () => server.to("/refresh").length;
    server.routes["/refresh"] = () => refusal;
    for (const [actor, other] of [instances, instances.toReversed()]) {
      await logIn(other, actor, ALICE);
      server.expire();
      const before = refreshes();
      expect(await actor.ask("calls")).toEqual(["login-required"]);
      await eventually(() => other.ask("events", "login-required")).toContainEqual({
        type: "login-required",
        remote: true,
      });
      expect(refreshes()).toBe(before + 1);
      expect(await other.ask("tokens")).toBeUndefined();
      expect(await other.ask("calls")).toEqual(["login-required"]);
      // A 403 is unconfirmed, so a call may probe the token once its first delay has passed.
      if (refusal.status === 400) expect(refreshes()).toBe(before + 1);
    }
    for (const instance of instances)
      expect(await instance.ask("events", "login-required")).toHaveLength(2);
  });
}

describe.each(ALL_RELEASES)("%s beside today's build", (release) => {
  describeEachStorage((prepare) => testSharedRecord(release, prepare));
});

describe.each(LATER_RELEASES)("tabs of %s and of today that share a refresh cookie", (release) => {
  const inCookieTabs = (adapter) => (server) => inTabs(server, adapter, { refreshVia: "cookie" });

  describe("and a record", () => {
    testSharedRecord(release, inCookieTabs("indexedDbStorage"), { cookie: "refresh" });
  });

  describe.each([
    [release, "today"],
    ["today", release],
  ])("but no record, where %s acts first", (firstBuild, secondBuild) => {
    async function startWithOwnTokens() {
      const server = await backend({ cookie: "refresh" });
      const start = await inCookieTabs("memoryStorage")(server);
      const first = await start(firstBuild);
      await first.ask("login", ALICE);
      const second = await start(secondBuild, { restore: true });
      expect(await second.ask("calls")).toEqual(["alice"]);
      return { server, first, second };
    }

    test("send their refreshes one after the other", async () => {
      const { server, first, second } = await startWithOwnTokens();
      await meetExpiryInTurn(server, first, second);
      expect(server.counts).toEqual({ logins: 1, refreshes: 3, reuses: 0, refusals: 0 });
    });

    test("a logout reaches the other tab", async () => {
      const { first, second } = await startWithOwnTokens();
      await first.ask("logout");
      await eventually(() => second.ask("events", "logout")).toEqual([
        { type: "logout", remote: true },
      ]);
      expect(await second.ask("calls")).toEqual(["login-required"]);
    });

    test("another user's login reaches the other tab, whose own token is still valid", async () => {
      const { first, second } = await startWithOwnTokens();
      await first.ask("login", BOB);
      await eventually(() => second.ask("calls")).toEqual(["bob"]);
    });
  });
});
