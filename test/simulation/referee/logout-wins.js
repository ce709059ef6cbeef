import { isKnown, possibleChanges, successorOf, wasActing } from "./changes.js";

export function logoutWins({ history, backend, setup, demand }) {
  function judgeUse({ login }, readAt) {
    const successor = successorOf(history, login.origin, readAt);
    const ending = successor?.kind === "logout" ? "a logout" : "a newer login";
    demand(!successor, `Logout wins: a token was used after ${ending}`);
  }

  /** An opaque token from `setTokens()` names nobody. */
  const isAnonymous = (change) => change.kind === "setTokens" && !setup.hasJwts;

  /** Only a held call may pass to a login that is not known to be the same user's. */
  function mayPass(call, from, to) {
    if (from === to) return true;
    if (isAnonymous(from) || isAnonymous(to)) return call.isHeld;
    return from.user === to.user;
  }

  /** The changes that the call may have been made under, or nothing if it may be anybody's. */
  function ownersOf(call) {
    if (call.sentWith.length) return [call.sentWith.at(-1).login.origin];
    if (call.state.status !== "logged-in") return undefined;
    if (wasActing(history, call.instance, call.beganAt)) return undefined;
    return possibleChanges(history, call.readAt).filter(
      ({ kind, beganAt }) => kind !== "logout" && beganAt < call.beganAt,
    );
  }

  const logouts = () => history.acts.filter(({ kind }) => kind === "logout");

  function cameAfter(logout, { instance, beganAt }) {
    if (logout.instance === instance) return logout.beganAt > beganAt;
    // A call follows its own instance's earlier logout, and that may be stored after this one.
    const mayBeLater = (it) =>
      it.instance === instance && it.beganAt < beganAt && it.settledAt > logout.beganAt;
    if (logouts().some(mayBeLater)) return false;
    // Between instances only wall clocks can tell, and they count in milliseconds.
    return setup.clocks !== "raw" && logout.beganAt > beganAt + 1;
  }

  return {
    callSent(call, pair) {
      const { instance } = call;
      demand(pair, "A call went out without a token");
      judgeUse(pair, instance.readAt);

      const isOwn = ownersOf(call)?.some((it) => mayPass(call, it, pair.login.origin)) ?? true;
      demand(isOwn, "Logout wins: a call went out as another user");

      const hasCrossed = logouts().some(
        (it) => isKnown(it, instance.readAt) && cameAfter(it, call),
      );
      demand(!hasCrossed, "Logout wins: a call went on across a logout");
    },
    requestSent({ kind, pair, readAt }) {
      if (kind === "refresh") judgeUse(pair, readAt);
    },
    askEnded({ kind, value, readAt }) {
      if (kind === "getTokens" && value) judgeUse(backend.pairOf(value.access_token), readAt);
    },
  };
}
