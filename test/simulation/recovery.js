import { isExcused, possibleChanges } from "./referee/changes.js";
import { isLogoutPending } from "./referee/logout-ends.js";

/** Longer than the longest back-off, and than any `Retry-After` that the server sends. */
export const PAST_BACKOFF = 31_000;
/** Long enough for the slowest change notification, and the reads that follow it. */
export const PAST_NOTIFICATIONS = 5000;

const isOpen = ({ instance, endedAt }) => endedAt === Infinity && !instance.isDead;

/** Whether the server would still renew this login, and its latest tokens had to be stored. */
function isRenewable({ backend, history }, change) {
  const login = backend.logins.findLast(({ origin }) => origin === change);
  if (!login || login.isRevoked) return false;
  const renewals = history.requests.filter(({ pair }) => pair?.login === login);
  return !renewals.some((it) => it.verdict === "success" && isExcused(it));
}

/** Whatever the faults were, a session that starts after them finds the login that is left. */
async function expectLoginToSurvive(world) {
  const { clock, history, setup } = world;
  const changes = possibleChanges(history, Infinity);
  const mustWork = setup.hasCredentials || changes.every((it) => isRenewable(world, it));
  const instance = world.startInstance();
  if (setup.clocks === "raw") {
    // By this instance's clock a back-off may seem to begin whenever the record changes.
    await clock.run(PAST_BACKOFF);
    await world.finish(instance.refresh(), "a refresh after the faults");
    await clock.run(PAST_BACKOFF);
  }
  let call = await world.finish(instance.call(), "a call after the faults");
  // A call is replayed once, and the token in a cached reply may be one that has been expired since.
  const gotCached =
    call.value?.status === 401 && setup.isBrowser && call.sentWith[1]?.issuedAt < call.beganAt;
  if (gotCached) call = await world.finish(instance.call(), "a call");
  // A call that meets a revoked login of one user does not go on as the session's own.
  if (setup.hasCredentials && call.error) call = await world.finish(instance.call(), "a call");
  const status = call.value?.status;
  world.demand(!mustWork || status === 200, "No needless logout: a good login was lost");
  world.crash(instance);
}

/** A courier gives a silent server a minute, and until then sends that token no more. */
export function waitForCourier({ history, waitUntil }) {
  const isOut = ({ hasCourier, finishedAt }) => hasCourier && finishedAt === Infinity;
  return waitUntil(() => !history.requests.some(isOut), "a courier's request");
}

/** Rejected credentials are not sent again for 30 s, which doubles with each rejection. */
function pastEveryBackoff({ requests }) {
  const rejections = requests.filter(({ verdict }) => verdict === "wrongPassword").length;
  return PAST_BACKOFF * 2 ** Math.max(0, rejections - 1);
}

/** Lets the faults run out. Then all that was begun must settle, and a login must fix the rest. */
export async function recover(world) {
  const { clock, faults, history, backend, instances } = world;
  const lastFault = Math.max(faults.lastEnd(), ...instances.map((it) => it.frozenUntil));
  await clock.run(Math.max(0, lastFault - clock.now) + 1000);
  const isWaiting = () => history.acts.some(isOpen) || history.asks.some(isOpenAndBounded);
  await world.waitUntil(() => !isWaiting(), "a call or a method of the session");
  await world.waitUntil(() => !isLogoutPending(history), "a logout's request to the server");
  await waitForCourier(world);

  await clock.run(pastEveryBackoff(history));
  await expectLoginToSurvive(world);

  backend.life = undefined;
  const { error } = await world.finish(instances[0].login("alice"), "a login after the faults");
  world.demand(!error, `A login after the faults failed: ${error}`);
  await clock.run(PAST_NOTIFICATIONS);
  await world.waitUntil(() => !history.asks.some(isOpen), "a held call");
}

function isOpenAndBounded(ask) {
  return isOpen(ask) && !ask.isHeld;
}
