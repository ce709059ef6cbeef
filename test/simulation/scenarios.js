// While faults last, the referee must allow many outcomes. A scenario begins after them, with Alice
// logged in everywhere, and so can demand exact results.
import { PAST_BACKOFF, PAST_NOTIFICATIONS, waitForCourier } from "./recovery.js";

const DAY = 86_400_000;

/** Counts from now on: requests of a kind, and events of a type in each present instance. */
function startCounting({ clock, history, instances }) {
  const from = clock.moment();
  const counted = [...instances];
  return {
    requests: (kind) => history.requests.filter((it) => it.kind === kind && it.beganAt > from),
    firedEverywhere: (type, times) =>
      counted.every(({ events }) => {
        return events.filter((it) => it.type === type && it.at > from).length === times;
      }),
  };
}

async function callEverywhere(world) {
  const calls = await world.finish(Promise.all(world.instances.map((it) => it.call())), "a call");
  await world.clock.run(PAST_NOTIFICATIONS);
  return calls;
}

const allWork = (calls) => calls.every(({ value }) => value?.status === 200);

export async function expectValidTokens(world) {
  const { backend, instances, demand } = world;
  const operations = () => instances.reduce((sum, instance) => sum + instance.operations, 0);
  const before = operations();
  demand(allWork(await callEverywhere(world)), "An instance did not recover");
  demand(operations() === before, "Free when valid: a call used the storage");

  const count = startCounting(world);
  backend.expire();
  demand(allWork(await callEverywhere(world)), "One refresh: a call failed at an expiry");
  demand(count.requests("refresh").length === 1, "One refresh: not one request for an expiry");
  demand(count.firedEverywhere("refresh", 1), "One refresh: not one event in each instance");
}

async function revocation(world) {
  const { backend, instances, setup, demand } = world;
  const count = startCounting(world);
  backend.revoke();
  await world.finish(instances[0].call(), "a call");
  await world.clock.run(PAST_NOTIFICATIONS);
  if (setup.hasCredentials) {
    demand(allWork(await callEverywhere(world)), "No needless logout: credentials went unused");
    demand(count.requests("automaticLogin").length === 1, "One refresh: not one automatic login");
    demand(count.firedEverywhere("login-required", 0), "Told once: told without need");
  } else {
    demand(count.firedEverywhere("login-required", 1), "Told once: an instance was not told");
    await callEverywhere(world);
    demand(count.firedEverywhere("login-required", 1), "Told once: told twice");
  }
  // After an unconfirmed rejection, the later calls may try the quarantined token once between them.
  // If their clocks differ with no help, each instance may find that the back-off is over.
  const [{ verdict }, ...repeats] = count.requests("refresh");
  const probes = setup.clocks === "raw" ? instances.length : 1;
  const allowed = verdict === "unconfirmed" && !setup.hasCredentials ? probes : 0;
  demand(repeats.length <= allowed, "No storm: a rejected token was sent again");
}

async function expectLogoutToClear(world) {
  const { instances, demand } = world;
  const count = startCounting(world);
  await world.finish(instances.at(-1).logout(), "a logout");
  await world.clock.run(PAST_NOTIFICATIONS);
  const { value } = await world.finish(world.startInstance().getTokens(), "getTokens()");
  demand(!value && !count.requests("refresh").length, "Logout wins: a login outlived a logout");
  demand(count.requests("logout")[0]?.pair, "Logout wins: the server was not given the token");
  demand(!world.holdsSecret(), "No leak: a store holds a token after a logout");
}

async function logout(world) {
  const count = startCounting(world);
  await expectLogoutToClear(world);
  world.demand(count.firedEverywhere("logout", 1), "Logout wins: not one event in each instance");
}

/** The route is down at first, and may then want an access token that has not expired. */
async function logoutInOutage(world, variant) {
  const { clock, faults, backend, instances, demand } = world;
  const login = backend.logins.at(-1);
  faults.begin("outage", 5000, variant);
  backend.expire();
  await world.finish(instances[0].logout(), "a logout");
  await clock.run(2 * PAST_BACKOFF);
  demand(login.isRevoked, "Logout wins: the login lives on at the server");
  demand(!world.holdsSecret(), "No leak: a store holds a token after a logout");
}

/** Renewals can begin at 0, 1, 3 and 7 s, and each tries three times. */
async function longOutage(world, variant) {
  const { clock, faults, backend, instances, setup, demand } = world;
  const count = startCounting(world);
  faults.begin("outage", 14_000, variant);
  backend.expire();
  for (let turn = 0; faults.isOn("outage"); turn++) {
    instances[turn % instances.length].call();
    await clock.run(700);
  }
  const tries = count.requests("refresh").filter(({ verdict }) => verdict === "outage").length;
  demand(setup.clocks === "raw" || tries <= 12, "No storm: the back-off did not grow");
  await clock.run(PAST_BACKOFF);
  demand(allWork(await callEverywhere(world)), "No needless logout: an outage ended a login");
}

/** The refresh route fails every time. With credentials, its second failure leads to a login. */
async function brokenRefresh(world) {
  const { faults, backend, instances, setup, demand } = world;
  const count = startCounting(world);
  faults.begin("wrongClient", Infinity);
  backend.expire();
  await world.finish(instances[0].call(), "a call");
  await world.clock.run(PAST_NOTIFICATIONS);
  const { value, error } = await world.finish(instances[0].call(), "a call");
  demand(count.requests("refresh").length === 2, "No storm: not one try for each renewal");
  if (setup.hasCredentials) demand(value?.ok, "No needless logout: credentials went unused");
  else demand(error?.code === "auth-unavailable", "No needless logout: the token was blamed");
}

/** The holder of the lease freezes for good. To the others it looks the same as a busy one. */
async function silentHolder(world) {
  const { clock, faults, backend, instances, demand } = world;
  const count = startCounting(world);
  faults.begin("serverSilent", 5000);
  backend.expire();
  instances[0].call();
  await world.waitUntil(() => count.requests("refresh").length > 0, "a refresh");
  instances.shift().freeze(Infinity);
  await clock.run(1000);
  await waitForCourier(world);
  demand(allWork(await callEverywhere(world)), "No hang: a silent holder's lease stood");
}

/** A page is closed, or freezes for good, when the server has just spent its refresh token. */
const afterRotation = (scenario) => async (world, variant) => {
  const { backend, instances, setup } = world;
  if (!setup.isBrowser) return silentHolder(world);
  const count = startCounting(world);
  backend.expire();
  instances[0].call();
  await world.waitUntil(() => count.requests("refresh")[0]?.verdict, "a refresh");
  if (variant % 2) world.crash(instances[0]);
  else instances.shift().freeze(Infinity);
  await world.clock.run(20 * variant);
  return scenario(world);
};

async function takeover(world) {
  const count = startCounting(world);
  world.startInstance();
  world.demand(allWork(await callEverywhere(world)), "No needless logout: a reload ended a login");
  world.demand(
    !count.requests("automaticLogin").length,
    "No needless logout: a reload took a new login",
  );
}

/** A gateway rejects one refresh. Sessions with credentials log in, so nothing is quarantined. */
const afterQuarantine = (scenario) => async (world, variant) => {
  const { faults, backend, instances, setup, demand } = world;
  if (setup.hasCredentials) return revocation(world);
  faults.begin("gateway", Infinity, variant);
  backend.expire();
  const { error } = await world.finish(instances[0].call(), "a call");
  demand(
    error?.code === "login-required",
    "Told once: an unconfirmed rejection did not reach the caller",
  );
  faults.end("gateway");
  await world.clock.run(PAST_NOTIFICATIONS);
  return scenario(world);
};

async function start(world) {
  const count = startCounting(world);
  const instance = world.startInstance();
  const call = await world.finish(instance.call(), "a call");
  world.demand(allWork([call]), "No needless logout: a start did not try the quarantined token");
  const wasOut = instance.events.some(({ payload }) => payload.status === "logged-out");
  world.demand(!wasOut, "No needless logout: a starting session was not `loading`");
  await world.clock.run(PAST_NOTIFICATIONS);
  world.demand(count.firedEverywhere("login", 1), "An instance missed the login's return");
}

async function refresh(world) {
  const { error } = await world.finish(world.instances[1].refresh(), "refresh()");
  world.demand(!error, "No needless logout: refresh() did not try the quarantined token");
}

async function nextDay(world) {
  const count = startCounting(world);
  await world.clock.run(1.2 * DAY);
  await world.finish(world.startInstance().call(), "a call");
  world.demand(!count.requests("refresh").length, "No storm: a quarantined token outlived its day");
}

export const SCENARIOS = {
  revocation,
  logout,
  logoutInOutage,
  takeoverAfterRotation: afterRotation(takeover),
  logoutAfterRotation: afterRotation(expectLogoutToClear),
  longOutage,
  brokenRefresh,
  silentHolder,
  startAfterQuarantine: afterQuarantine(start),
  refreshAfterQuarantine: afterQuarantine(refresh),
  logoutAfterQuarantine: afterQuarantine(expectLogoutToClear),
  dayAfterQuarantine: afterQuarantine(nextDay),
};
