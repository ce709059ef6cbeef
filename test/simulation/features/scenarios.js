// A scenario begins after the faults, with Alice logged in everywhere, and so can demand exact
// results. The referee's rules apply all the while.
import { findsLogin, inBrowser, sharesCookie, sharesLogin } from "./traits.js";
import { NOTIFICATION_TIME } from "./users.js";

/** Long enough for the slowest response, and for whatever the library does about it. */
export const SETTLING_TIME = 15_000;

/** Returns a function that lists the requests of a kind that have been sent since now. */
function watchRequests({ clock, history }) {
  const from = clock.moment();
  return (kind) => history.requests.filter((it) => it.kind === kind && it.beganAt > from);
}

/** Makes a call, and returns the user whom the server accepted it from, if any. */
async function userOfCall(world, instance) {
  const { value } = await world.finish(instance.call(), "a call");
  return value?.user;
}

export async function expectUserEverywhere(world, user, symptom) {
  for (const instance of world.instances) {
    world.demand((await userOfCall(world, instance)) === user, symptom);
  }
}

/** Expires the tokens, and returns once the server has rotated them for this instance. */
async function startRefresh(world, instance) {
  const requests = watchRequests(world);
  world.backend.expire();
  instance.call();
  await world.waitUntil(() => requests("refresh")[0]?.reply, "a refresh");
}

const storageCount = ({ mix, instances }) => (mix.storage === "shared" ? 1 : instances.length);

async function expiry(world) {
  const requests = watchRequests(world);
  world.backend.expire();
  const calls = await world.finish(Promise.all(world.instances.map((it) => it.call())), "a call");
  const allWork = calls.every(({ value }) => value?.user === "alice");
  world.demand(allWork, "One refresh: a call failed at an expiry");
  const isOneEach = requests("refresh").length <= storageCount(world);
  world.demand(isOneEach, "One refresh: more than one request for each storage");
}

async function reloadDuringRefresh(world) {
  await startRefresh(world, world.instances[0]);
  world.killAll();
  const user = await userOfCall(world, world.start());
  world.demand(user === "alice", "No needless logout: a reload ended a login");
}

async function formLoginAfterClosedTab(world) {
  await startRefresh(world, world.instances[0]);
  world.killAll();
  await world.clock.run(SETTLING_TIME);
  const { error } = await world.finish(world.logInByForm("bob"), "refresh()");
  world.demand(!error, "No needless logout: refresh() did not pick up a login by form");
  await expectUserEverywhere(world, "bob", "No needless logout: a login by form did not last");
}

async function loginDuringSlowRefresh(world, variant) {
  world.faults.begin("slow refresh", 400, variant);
  world.backend.expire();
  world.instances[0].call();
  await world.clock.run(400);
  await world.finish(world.instances.at(-1).login("bob"), "a login");
  await world.clock.run(SETTLING_TIME);
  world.backend.expire();
  const user = await userOfCall(world, world.instances.at(-1));
  world.demand(user === "bob", "Logout wins: a late refresh ended a newer login");
}

/** Once all has settled, every instance makes a call, and the referee sees whom each runs as. */
async function callAfterSettling(world) {
  await world.clock.run(SETTLING_TIME);
  for (const instance of world.instances) await userOfCall(world, instance);
}

async function callsDuringLogin(world) {
  world.instances.at(-1).login("bob");
  for (let turn = 0; turn < 8; turn++) {
    world.instances[0].call();
    await world.clock.run(20);
  }
  await callAfterSettling(world);
}

async function loginDuringSlowRestore(world, variant) {
  world.killAll();
  world.faults.begin("slow refresh", 400, variant);
  world.start().refresh();
  await world.clock.run(100);
  world.start().login("bob");
  await callAfterSettling(world);
}

async function refreshDuringLogout(world, variant) {
  world.faults.begin("slow logout", 400, variant);
  world.instances[0].logout();
  await world.clock.run(100);
  world.instances[0].refresh();
  await callAfterSettling(world);
}

async function reloadAfterLogout(world) {
  const { mix, backend, demand } = world;
  const login = backend.logins.at(-1);
  await world.finish(world.instances.at(-1).logout(), "a logout");
  await world.clock.run(SETTLING_TIME);
  const hasEnded = login.isRevoked || mix.logoutRoute === "forbidden";
  demand(hasEnded, "Logout wins: the login lives on at the server");
  world.killAll();
  // The referee fails the schedule if either page gets Alice's login back.
  for (const _ of [1, 2]) await userOfCall(world, world.start());
}

async function browserRestart(world) {
  const { mix } = world;
  world.restartBrowser();
  // With `remember: false`, the referee fails the schedule if this call runs as Alice.
  const user = await userOfCall(world, world.start());
  const keepsProof = mix.persistentCookie || !sharesCookie(mix);
  const mustLast = !mix.rememberFalse && findsLogin(mix) && keepsProof;
  world.demand(!mustLast || user === "alice", "No needless logout: a restart ended a login");
}

/** Makes up to 20 calls, one after the other, within the 30 s that the library pauses for. */
async function callRepeatedly(world, route, options) {
  // Sessions that are already open learn of each other's failures only by a change notification.
  const needsNotification = world.mix.storage === "shared" && world.mix.lifetime === "long";
  const until = world.clock.now + 25_000;
  for (let turn = 0; turn < 20 && world.clock.now < until; turn++) {
    await world.finish(
      world.instances[turn % world.instances.length].call(route, options),
      "a call",
    );
    if (needsNotification) await world.clock.run(NOTIFICATION_TIME);
  }
}

async function routeAlwaysDenies(world, variant) {
  const hasId = variant % 2 === 1;
  const requests = watchRequests(world);
  await callRepeatedly(world, "denied", { hasId });
  // Paths with ids look like one route after another failing, which may be worth one more renewal.
  const isFew = requests("refresh").length <= (hasId ? 4 : 3) * storageCount(world);
  world.demand(isFew, "No storm: a route that always answers 401 caused too many renewals");
  await expectUserEverywhere(world, "alice", "No needless logout: one route's 401 ended a login");
}

async function wrongPassword(world) {
  const requests = watchRequests(world);
  world.backend.revoke();
  await callRepeatedly(world, "call");
  const isFew = requests("login").length <= storageCount(world);
  world.demand(isFew, "No storm: a wrong password was sent again by another session");
}

/** The storage fails for a second just as the rotated tokens arrive, and the session is closed. */
async function storageFailsBeforeClose(world) {
  await startRefresh(world, world.instances[0]);
  world.faults.begin("storageDown", 1000);
  await world.clock.run(SETTLING_TIME);
  world.backend.expire();
  await expectUserEverywhere(world, "alice", "No needless logout: close() dropped new tokens");
}

/** A scenario that few mixes can have is given more weight, so that it still meets every feature. */
export const SCENARIOS = {
  expiry: { run: expiry },
  reloadDuringRefresh: {
    run: reloadDuringRefresh,
    isPossible: (mix) => findsLogin(mix) && (sharesCookie(mix) || mix.courier !== "none"),
  },
  formLoginAfterClosedTab: { run: formLoginAfterClosedTab, isPossible: sharesCookie },
  loginDuringSlowRefresh: { run: loginDuringSlowRefresh, isPossible: sharesLogin },
  callsDuringLogin: { run: callsDuringLogin, isPossible: sharesLogin },
  loginDuringSlowRestore: { run: loginDuringSlowRestore, isPossible: sharesCookie },
  refreshDuringLogout: { run: refreshDuringLogout, isPossible: sharesCookie },
  reloadAfterLogout: { run: reloadAfterLogout },
  browserRestart: { run: browserRestart, isPossible: inBrowser },
  routeAlwaysDenies: { run: routeAlwaysDenies },
  wrongPassword: {
    run: wrongPassword,
    weight: 3,
    isPossible: (mix) => mix.credentials === "wrong",
  },
  storageFailsBeforeClose: {
    run: storageFailsBeforeClose,
    weight: 2,
    isPossible: (mix) => mix.lifetime === "request",
  },
};
