// Amid faults, much is allowed. A drill begins in calm, with Alice logged in everywhere, and so
// can demand exact results.
import { PAST_BACKOFF, PAST_HINTS, waitForCourier } from "./recovery.js";

const DAY = 86_400_000;

/** Counts from now on: requests of a kind, and events of a type in each present realm. */
function startCounting({ clock, history, realms }) {
  const from = clock.moment();
  const counted = [...realms];
  return {
    requests: (kind) => history.requests.filter((it) => it.kind === kind && it.beganAt > from),
    firedEverywhere: (type, times) =>
      counted.every(({ events }) => {
        return events.filter((it) => it.type === type && it.at > from).length === times;
      }),
  };
}

async function callEverywhere(world) {
  const calls = await world.finish(Promise.all(world.realms.map((it) => it.call())), "a call");
  await world.clock.run(PAST_HINTS);
  return calls;
}

const allWork = (calls) => calls.every(({ value }) => value?.status === 200);

export async function drillValidTokens(world) {
  const { backend, realms, demand } = world;
  const operations = () => realms.reduce((sum, realm) => sum + realm.operations, 0);
  const before = operations();
  demand(allWork(await callEverywhere(world)), "A realm did not recover");
  demand(operations() === before, "Free when valid: a call used the storage");

  const count = startCounting(world);
  backend.expire();
  demand(allWork(await callEverywhere(world)), "One refresh: a call failed at an expiry");
  demand(count.requests("refresh").length === 1, "One refresh: not one request for an expiry");
  demand(count.firedEverywhere("refresh", 1), "One refresh: not one event in each realm");
}

async function revocation(world) {
  const { backend, realms, setup, demand } = world;
  const count = startCounting(world);
  backend.revoke();
  await world.finish(realms[0].call(), "a call");
  await world.clock.run(PAST_HINTS);
  if (setup.hasCredentials) {
    demand(allWork(await callEverywhere(world)), "No needless logout: credentials went unused");
    demand(count.requests("ownLogin").length === 1, "One refresh: not one unattended login");
    demand(count.firedEverywhere("login-required", 0), "Told once: told without need");
  } else {
    demand(count.firedEverywhere("login-required", 1), "Told once: a realm was not told");
    await callEverywhere(world);
    demand(count.firedEverywhere("login-required", 1), "Told once: told twice");
  }
  demand(count.requests("refresh").length === 1, "No storm: a refused token was sent again");
}

async function expectLogoutToClear(world) {
  const { realms, demand } = world;
  const count = startCounting(world);
  await world.finish(realms.at(-1).logout(), "a logout");
  await world.clock.run(PAST_HINTS);
  const { value } = await world.finish(world.startRealm().getTokens(), "getTokens()");
  demand(!value && !count.requests("refresh").length, "Logout wins: a login outlived a logout");
  demand(count.requests("logout")[0]?.grant, "Logout wins: the server was not given the token");
  demand(!world.holdsSecret(), "No leak: a store holds a token after a logout");
}

async function logout(world) {
  const count = startCounting(world);
  await expectLogoutToClear(world);
  world.demand(count.firedEverywhere("logout", 1), "Logout wins: not one event in each realm");
}

/** The route is down at first, and may then want an access token that has not expired. */
async function logoutInOutage(world, variant) {
  const { clock, faults, backend, realms, demand } = world;
  const login = backend.logins.at(-1);
  faults.begin("outage", 5000, variant);
  backend.expire();
  await world.finish(realms[0].logout(), "a logout");
  await clock.run(2 * PAST_BACKOFF);
  demand(login.isRevoked, "Logout wins: the login lives on at the server");
  demand(!world.holdsSecret(), "No leak: a store holds a token after a logout");
}

/** Renewals can begin at 0, 1, 3 and 7 s, and each tries three times. */
async function longOutage(world, variant) {
  const { clock, faults, backend, realms, setup, demand } = world;
  const count = startCounting(world);
  faults.begin("outage", 14_000, variant);
  backend.expire();
  for (let turn = 0; faults.isOn("outage"); turn++) {
    realms[turn % realms.length].call();
    await clock.run(700);
  }
  const tries = count.requests("refresh").filter(({ verdict }) => verdict === "outage").length;
  demand(setup.clocks === "raw" || tries <= 12, "No storm: the back-off did not grow");
  await clock.run(PAST_BACKOFF);
  demand(allWork(await callEverywhere(world)), "No needless logout: an outage ended a login");
}

/** The refresh route fails every time. With credentials, its second failure leads to a login. */
async function brokenRefresh(world) {
  const { faults, backend, realms, setup, demand } = world;
  const count = startCounting(world);
  faults.begin("wrongClient", Infinity);
  backend.expire();
  await world.finish(realms[0].call(), "a call");
  await world.clock.run(PAST_HINTS);
  const { value, error } = await world.finish(realms[0].call(), "a call");
  demand(count.requests("refresh").length === 2, "No storm: not one try for each renewal");
  if (setup.hasCredentials) demand(value?.ok, "No needless logout: credentials went unused");
  else demand(error?.code === "auth-unavailable", "No needless logout: the token was blamed");
}

/** The holder of the claim stands still for good, which no presence can tell from being busy. */
async function silentHolder(world) {
  const { clock, faults, backend, realms, demand } = world;
  const count = startCounting(world);
  faults.begin("serverSilent", 5000);
  backend.expire();
  realms[0].call();
  await world.waitUntil(() => count.requests("refresh").length > 0, "a refresh");
  realms.shift().freeze(Infinity);
  await clock.run(1000);
  await waitForCourier(world);
  demand(allWork(await callEverywhere(world)), "No hang: a silent holder's claim stood");
}

/** A page goes, or stands still for good, when the server has just spent its refresh token. */
const afterRotation = (drill) => async (world, variant) => {
  const { backend, realms, setup } = world;
  if (!setup.isBrowser) return silentHolder(world);
  const count = startCounting(world);
  backend.expire();
  realms[0].call();
  await world.waitUntil(() => count.requests("refresh")[0]?.verdict, "a refresh");
  if (variant % 2) world.crash(realms[0]);
  else realms.shift().freeze(Infinity);
  await world.clock.run(20 * variant);
  return drill(world);
};

async function takeover(world) {
  const count = startCounting(world);
  world.startRealm();
  world.demand(allWork(await callEverywhere(world)), "No needless logout: a reload ended a login");
  world.demand(!count.requests("ownLogin").length, "No needless logout: a reload took a new login");
}

/** A gateway turns down one refresh. Sessions with credentials log in, so nothing is set aside. */
const afterDoubt = (drill) => async (world, variant) => {
  const { faults, backend, realms, setup, demand } = world;
  if (setup.hasCredentials) return revocation(world);
  faults.begin("gateway", Infinity, variant);
  backend.expire();
  const { error } = await world.finish(realms[0].call(), "a call");
  demand(
    error?.code === "login-required",
    "Told once: a doubtful refusal did not reach the caller",
  );
  faults.end("gateway");
  await world.clock.run(PAST_HINTS);
  return drill(world);
};

async function start(world) {
  const count = startCounting(world);
  const realm = world.startRealm();
  const call = await world.finish(realm.call(), "a call");
  world.demand(allWork([call]), "No needless logout: a start did not try the set-aside token");
  const wasOut = realm.events.some(({ payload }) => payload.status === "logged-out");
  world.demand(!wasOut, "No needless logout: a starting session was not `loading`");
  await world.clock.run(PAST_HINTS);
  world.demand(count.firedEverywhere("login", 1), "A realm missed the login's return");
}

async function refresh(world) {
  const { error } = await world.finish(world.realms[1].refresh(), "refresh()");
  world.demand(!error, "No needless logout: refresh() did not try the set-aside token");
}

async function nextDay(world) {
  const count = startCounting(world);
  await world.clock.run(1.2 * DAY);
  await world.finish(world.startRealm().call(), "a call");
  world.demand(!count.requests("refresh").length, "No storm: a set-aside token outlived its day");
}

export const DRILLS = {
  revocation,
  logout,
  logoutInOutage,
  takeoverAfterRotation: afterRotation(takeover),
  logoutAfterRotation: afterRotation(expectLogoutToClear),
  longOutage,
  brokenRefresh,
  silentHolder,
  startAfterDoubt: afterDoubt(start),
  refreshAfterDoubt: afterDoubt(refresh),
  logoutAfterDoubt: afterDoubt(expectLogoutToClear),
  dayAfterDoubt: afterDoubt(nextDay),
};
