// A change is whatever decides who is logged in: an act, or a login with the session's own
// credentials. Changes that overlap may be stored in either order, so several can be possible.

/** Whether an instance that read the storage at `readAt` has seen this act, or something later. */
export const isKnown = (act, readAt) => act.outcome === "stored" && act.settledAt <= readAt;

function replaces(history, act, change) {
  if (change.kind === "automaticLogin") return change.beganAt < act.beganAt;
  if (change.settledAt < act.beganAt) return true;
  const wasInFlight = (request) => request.act === change && request.beganAt < act.beganAt;
  return act.kind === "logout" && history.requests.some(wasInFlight);
}

/** The act that had certainly put an end to this change by `readAt`, if there is one. */
export const successorOf = (history, change, readAt) =>
  history.acts.find((act) => isKnown(act, readAt) && replaces(history, act, change));

/** The changes that an instance may be acting on, if it last read the storage at `readAt`. */
export function possibleChanges(history, readAt) {
  const automaticLogins = history.requests.filter(({ kind }) => kind === "automaticLogin");
  return [...history.acts, ...automaticLogins].filter(
    (change) => change.outcome !== "void" && !successorOf(history, change, readAt),
  );
}

/** Whether the server has rejected a refresh of the login that this change began. */
export const wasRejected = ({ requests }, change) =>
  requests.some(
    ({ pair, verdict }) =>
      pair?.login.origin === change && ["revoked", "unconfirmed"].includes(verdict),
  );

/** Whether the docs excuse the loss of whatever tokens this request brought. */
export const isExcused = ({ isLost, hasCourier }) => isLost && !hasCourier;

/** Whether an act may have been stored since `moment`. */
export const mayHaveActedSince = ({ acts }, moment) => acts.some((it) => it.settledAt > moment);

/** Whether an instance was in the middle of an act of its own at `moment`. */
export const wasActing = ({ acts }, instance, moment) =>
  acts.some((it) => it.instance === instance && it.beganAt < moment && moment < it.endedAt);
