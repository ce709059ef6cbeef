import { expect, test } from "vitest";
import { ALICE, BOB } from "../support/authority.js";
import { backend, sleep, until } from "../support/helpers.js";
import { describeEachStorage } from "./places.js";

const ROUNDS = 10;
const THREE_ALICES = ["alice", "alice", "alice"];

const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 10 });

async function startBoth(prepare) {
  const server = await backend();
  const start = await prepare(server);
  const realms = [await start("released"), await start("today")];
  for (const realm of realms) await realm.ask("tokens");
  return { server, realms };
}

async function logIn(realm, other, credentials) {
  await realm.ask("login", credentials);
  const tokens = await realm.ask("tokens");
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
  // Time for a follower that overlooks the claim to send the spent token.
  await sleep(50);
  gate.release();
  expect(await Promise.all([leading, following])).toEqual([THREE_ALICES, THREE_ALICES]);
}

async function meetExpiryTogether(server, realms) {
  server.expire();
  const results = await Promise.all(realms.map((realm) => realm.ask("calls", 3)));
  expect(results).toEqual([THREE_ALICES, THREE_ALICES]);
}

describeEachStorage((prepare) => {
  test(`both builds meet ${3 * ROUNDS} expiries with one refresh each`, async () => {
    const { server, realms } = await startBoth(prepare);
    const [released, today] = realms;
    await logIn(released, today, ALICE);
    for (let round = 0; round < ROUNDS; round++) {
      await meetExpiryInTurn(server, released, today);
      await meetExpiryInTurn(server, today, released);
      await meetExpiryTogether(server, realms);
    }
    expect(server.counts).toEqual({ logins: 1, refreshes: 3 * ROUNDS, reuses: 0, refusals: 0 });
    for (const realm of realms) {
      const won = (await realm.ask("events", "refresh")).filter(({ remote }) => !remote);
      expect(won.length).toBeGreaterThanOrEqual(ROUNDS);
      expect(await realm.ask("events", "error")).toEqual([]);
    }
  });

  test("a login and a logout in either build reach the other", async () => {
    const { server, realms } = await startBoth(prepare);
    for (const [actor, other] of [realms, realms.toReversed()]) {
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
    const { server, realms } = await startBoth(prepare);
    server.routes["/refresh"] = () => refusal;
    for (const [actor, other] of [realms, realms.toReversed()]) {
      await logIn(other, actor, ALICE);
      server.expire();
      expect(await actor.ask("calls")).toEqual(["login-required"]);
      await eventually(() => other.ask("events", "login-required")).toContainEqual({
        type: "login-required",
        remote: true,
      });
      expect(await other.ask("tokens")).toBeUndefined();
      expect(await other.ask("calls")).toEqual(["login-required"]);
    }
    expect(server.to("/refresh")).toHaveLength(2);
    for (const realm of realms) expect(await realm.ask("events", "login-required")).toHaveLength(2);
  });
});
