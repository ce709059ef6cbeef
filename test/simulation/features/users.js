// Works out who may be logged in, from the changes in the history. Changes that overlap may take
// effect in either order, so there can be several answers.
import { sharesCookie, sharesLogin } from "./traits.js";

/** Longer than it takes for another instance to be notified of a change and to read the storage. */
export const NOTIFICATION_TIME = 2000;
/** After this long, the library no longer waits for the refresh of a page that has gone. */
export const ORPHAN_WAIT = 2000;
/** Longer than the library takes to notice a late cookie and correct it, with a healthy server. */
const CORRECTION_TIME = 3000;

export function createUsers({ history, mix }) {
  const { changes, requests } = history;

  /** Whether `change` applies to `instance`, and the instance must know of it at `moment`. */
  function isKnown(change, instance, moment) {
    if (!change.isComplete || change.endedAt > moment) return false;
    if (change.instance === instance && mix.lifetime === "long") return true;
    if (instance.timeOrigin > change.endedAt || mix.lifetime === "request") return sharesLogin(mix);
    // Nothing tells a page with its own storage that the server has logged somebody else in.
    if (change.kind === "formLogin" && mix.storage === "memory") return false;
    return sharesLogin(mix) && change.endedAt + NOTIFICATION_TIME < moment;
  }

  /** Whether `later` certainly puts an end to the login that `earlier` made. */
  function replaces(later, earlier) {
    const isAfter = earlier.endedAt < later.beganAt;
    if (later.kind === "restart") {
      return isAfter && mix.rememberFalse && earlier.kind === "login" && earlier.isComplete;
    }
    // An automatic login is stored some time after its response has arrived.
    if (earlier.kind === "automaticLogin")
      return earlier.endedAt + NOTIFICATION_TIME < later.beganAt;
    const isSameSession = later.instance === earlier.instance && mix.lifetime === "long";
    return isAfter || (later.kind === "logout" && isSameSession && earlier.beganAt < later.beganAt);
  }

  /** The changes that began or were under way while this request was in flight. */
  const changesDuring = (request) =>
    changes.filter(
      (it) => it !== request.change && it.endedAt > request.beganAt && it.beganAt < request.endedAt,
    );

  /** Whether the docs say that the library cannot correct the cookie that this response set. */
  function isBeyondCorrection(request) {
    const isOrphan = request.instance.diedAt < request.endedAt;
    const isWaitedFor =
      request.kind === "refresh" && request.endedAt - request.beganAt < ORPHAN_WAIT;
    const metForm = changesDuring(request).some(({ kind }) => kind === "formLogin");
    return metForm || (isOrphan && !isWaitedFor);
  }

  /** When the correction of a late cookie must be over. Slow or failing requests put that off. */
  function correctedBy(late) {
    let deadline = late.endedAt + CORRECTION_TIME;
    for (const { kind, beganAt, endedAt, reply } of requests) {
      const isHindered = endedAt - beganAt > 1000 || reply?.status === 503;
      if (kind !== "call" && isHindered && beganAt < deadline) {
        deadline = Math.max(deadline, endedAt + CORRECTION_TIME);
      }
    }
    return deadline;
  }

  /** Whether a response has put this user's cookie back, and a documented limit excuses that. */
  function hasLateCookie(user, instance, moment) {
    return requests.some((request) => {
      if (!request.setsCookie || request.reply.cookie.pair?.login.user !== user) return false;
      if (!changesDuring(request).length) return false;
      const isReplaced = changes.some(
        (it) =>
          it.kind !== "restart" && it.beganAt > request.endedAt && isKnown(it, instance, moment),
      );
      return !isReplaced && (isBeyondCorrection(request) || moment < correctedBy(request));
    });
  }

  /**
   * Returns the change that forbids `instance` to act as `user` in something that began at `moment`.
   * It returns nothing if one of that user's logins may still stand.
   */
  function changeThatEnded(user, instance, moment) {
    const endings = changes
      .filter((it) => it.user === user)
      .map((login) =>
        changes.findLast((it) => replaces(it, login) && isKnown(it, instance, moment)),
      );
    if (!endings.every(Boolean)) return undefined;
    if (sharesCookie(mix) && hasLateCookie(user, instance, moment)) return undefined;
    return endings.at(-1);
  }

  /** Whether the cookie may have become this user's without the instance knowing it at `moment`. */
  const mayHaveUnseenCookie = (user, instance, moment) =>
    hasLateCookie(user, instance, moment) ||
    changes.some(
      (login) =>
        login.user === user &&
        !isKnown(login, instance, moment) &&
        !changes.some((it) => replaces(it, login) && isKnown(it, instance, moment)),
    );

  return { changeThatEnded, mayHaveUnseenCookie, changesDuring };
}
