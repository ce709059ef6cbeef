import { possibleChanges, wasRejected } from "./changes.js";

const LONGEST_WAIT = 2000;
/** A worker that passed its checks before the logout may take this long to call `fetch`. */
const LAST_STEP = 1000;

/** What an instance has sent to end a login on the server: logouts, and refreshes for their sake. */
export const logoutRequestsOf = ({ requests }, instance, login) =>
  requests.filter(
    (it) => it.instance === instance && it.pair?.login === login && it.kind.startsWith("logout"),
  );

/**
 * Whether a living instance has yet to get a logout through. Only an outage calls for another try, and
 * none is made after a login that may be the same user's.
 */
export function isLogoutPending(history) {
  return history.requests.some(({ kind, instance, pair }) => {
    if (kind !== "logout" || instance.isDead || pair.login.isRevoked) return false;
    const [{ beganAt }] = logoutRequestsOf(history, instance, pair.login);
    if (instance.events.some(({ type, at }) => type === "login" && at > beganAt)) return false;
    const { verdict = "outage" } = logoutRequestsOf(history, instance, pair.login).at(-1);
    return verdict === "outage" || verdict === "success";
  });
}

export function logoutEnds({ clock, history, holdsSecret, demand }) {
  function judgeLogoutRequest({ instance, readAt, beganAt }, others) {
    const isStanding = (it) => it.kind !== "logout" && !wasRejected(history, it);
    const hadLogin =
      others.some(({ settledAt }) => settledAt <= readAt) && others.every(isStanding);
    const hasLeft = history.requests.some(
      (it) => it.kind === "logout" && it.instance === instance && it.beganAt > beganAt,
    );
    demand(hasLeft || !hadLogin, "Logout wins: logout() sent nothing to the server");
  }

  return {
    actEnded(act) {
      if (act.kind !== "logout") return;
      const { instance, beganAt, delayedForBefore, outcome, readAt } = act;
      const took = clock.now - beganAt - (instance.delayedFor - delayedForBefore);
      demand(took <= LONGEST_WAIT, "No hang: logout() waited more than 2 s");
      if (outcome !== "stored") return;

      // The earlier logins are judged without this logout, which would otherwise replace them all.
      const without = { ...history, acts: history.acts.filter((it) => it !== act) };
      judgeLogoutRequest(act, possibleChanges(without, readAt));
      // A freeze may use up the 2 s in which a page waits for its stores to be cleared.
      if (instance.frozenUntil > beganAt) return;
      act.isCleared = possibleChanges(history, Infinity).every(({ kind }) => kind === "logout");
      demand(!act.isCleared || !holdsSecret(), "No leak: a store holds a token after a logout");
    },
    requestSent({ kind, instance, pair, message }) {
      if (kind === "logoutRefresh") {
        const isRenewal = (it) => it.verdict === "success" && !it.isLost;
        const isRepeat = logoutRequestsOf(history, instance, pair.login).some(isRenewal);
        demand(!isRepeat, "No storm: a logout renewed its token twice");
      }
      const hasEnded = (it) =>
        it.isCleared && it.beganAt > message.beganAt && it.endedAt + LAST_STEP < clock.now;
      demand(!message || !history.acts.some(hasEnded), "Logout wins: a late message was sent");
    },
  };
}
