// A change is whatever decides who is logged in: an act, or a login with the session's own
// credentials. Changes that overlap may be stored in either order, so several can be possible.

/** Whether a realm that read the storage at `readAt` has seen this act, or something later. */
export const isKnown = (act, readAt) => act.outcome === "stored" && act.settledAt <= readAt;

function replaces(history, act, change) {
  if (change.kind === "ownLogin") return change.beganAt < act.beganAt;
  if (change.settledAt < act.beganAt) return true;
  const wasOnItsWay = (request) => request.act === change && request.beganAt < act.beganAt;
  return act.kind === "logout" && history.requests.some(wasOnItsWay);
}

/** The act that had certainly put an end to this change by `readAt`, if there is one. */
export const successorOf = (history, change, readAt) =>
  history.acts.find((act) => isKnown(act, readAt) && replaces(history, act, change));

/** The changes that a realm may be acting on, if it last read the storage at `readAt`. */
export function possibleChanges(history, readAt) {
  const ownLogins = history.requests.filter(({ kind }) => kind === "ownLogin");
  return [...history.acts, ...ownLogins].filter(
    (change) => change.outcome !== "void" && !successorOf(history, change, readAt),
  );
}

/** Whether the server has turned down a refresh of the login that this change began. */
export const wasRefused = ({ requests }, change) =>
  requests.some(
    ({ grant, verdict }) => grant?.login.origin === change && ["dead", "doubt"].includes(verdict),
  );

/** Whether the docs excuse the loss of whatever tokens this request brought. */
export const isExcused = ({ isLost, isCarried }) => isLost && !isCarried;

/** Whether an act may have been stored since `moment`. */
export const mayHaveActedSince = ({ acts }, moment) => acts.some((it) => it.settledAt > moment);

/** Whether a realm was in the middle of an act of its own at `moment`. */
export const wasActing = ({ acts }, realm, moment) =>
  acts.some((it) => it.realm === realm && it.beganAt < moment && moment < it.endedAt);
