import { memoryStorage } from "tokenkeep";
import { beforeEach, expect, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { stopClock } from "../support/clock.js";
import { failure, instance, loggedIn, shiftClock, until } from "../support/helpers.js";

beforeEach(stopClock);

/** Events have a payload, and faults begin with the request that met them. */
const decisionsOf = ({ logs }) =>
  logs
    .filter(([line, payload]) => !payload && /^tokenkeep: [a-z]/.test(line))
    .map(([line]) => line.slice(11));

test("each renewal is one line that says why, and so is a wait for another's", async () => {
  const storage = memoryStorage();
  const first = await loggedIn({ life: 600, storage });
  const { api, server } = first;
  server.expire();
  await api("/me");
  shiftClock(570_000);
  await api("/me");

  shiftClock(700_000);
  const gate = server.hold("/refresh");
  const renewing = api("/me");
  await gate.reached;
  const second = instance(server, { storage });
  const waiting = second.api("/me");
  await until(() => decisionsOf(second).length);
  gate.release();
  await Promise.all([renewing, waiting]);

  expect(decisionsOf(first)).toEqual([
    "renew: the server rejected the access token.",
    "renew: the access token expires in 30 s.",
    "renew: the access token expired 100 s ago.",
  ]);
  expect(decisionsOf(second)).toEqual(["wait: another tab or process is renewing."]);
});

test.each([
  [403, { message: "Nope" }, [/^quarantine .*: .*403: Nope/, /^end \(refresh-refused\): .*Nope/]],
  [400, { error: "invalid_grant" }, [/^erase .*invalid_grant/, /^end \(refresh-refused\)/]],
  [429, { message: "Later" }, [/^keep the tokens: .*rate-limit.*429/, /^wait \d+ s, .*429/]],
])("what follows from a %i is one line each", async (status, body, lines) => {
  const it = await loggedIn();
  it.server.expire();
  it.server.routes["/refresh"] = () => ({ status, body, headers: { "retry-after": "600" } });
  await failure(it.api("/me"));
  await failure(it.api("/me"));
  expect(decisionsOf(it).slice(1)).toEqual(lines.map((line) => expect.stringMatching(line)));
});

test("a route that rejects every token, and a held call, each get their line", async () => {
  const it = await loggedIn();
  it.server.routes["/closed"] = () => ({ status: 401 });
  await failure(it.api("/closed"));
  expect(decisionsOf(it).at(-1)).toMatch(/^do not renew: /);
  await it.session.logout();
  const held = it.api("/me", { whenLoginRequired: "wait" });
  await until(() => decisionsOf(it).at(-1).startsWith("wait: a call is held"));
  await it.session.login(ALICE);
  await held;
});

test("a logout says what it tells the server, and what becomes of that", async () => {
  const it = await loggedIn();
  it.server.routes["/logout"] = () => ({ status: 401 });
  await it.session.logout();
  await until(() => it.fired("error").length);
  await it.session.logout();
  expect(decisionsOf(it)).toEqual([
    "log out: telling the server.",
    "log out: sending the request again with a new token.",
    "log out: the request failed.",
    "log out: there is nothing to tell the server.",
  ]);
});

test("each event is a line too, with its payload", async () => {
  const { session, logs } = await loggedIn();
  await session.refresh();
  await session.logout();
  expect(logs.filter(([, payload]) => payload)).toEqual(
    ["login", "refresh", "logout"].map((event) => [`tokenkeep: ${event}`, { remote: false }]),
  );
});
