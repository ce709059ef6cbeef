import { mayHaveActedSince } from "./changes.js";

const TRIES = 3;
const SHORTEST_BACKOFF = 1000;

export function noStorm({ clock, history, setup, demand }) {
  const isSoonAfter = (earlier, moment) => moment < earlier.answeredAt + SHORTEST_BACKOFF;

  /** How many of the last requests followed one another with no back-off between them. */
  function triesInARow(earlier) {
    const first = earlier.findLastIndex(
      (it, index) =>
        index === 0 ||
        earlier[index - 1].isLost ||
        earlier[index - 1].verdict === "granted" ||
        earlier[index - 1].realm !== it.realm ||
        !isSoonAfter(earlier[index - 1], it.beganAt),
    );
    return earlier.length - first;
  }

  function judgePause(request, earlier) {
    const last = earlier.at(-1);
    if (setup.clocks === "raw" || !last || last.isLost) return;
    if (last.verdict !== "outage" && last.verdict !== "unusable") return;
    const allowedAt = last.answeredAt + (last.retryAfter ?? 0) * 1000;
    demand(clock.now >= allowedAt, "No storm: a request ignored `Retry-After`");
    const isRetry =
      last.verdict === "outage" && last.realm === request.realm && triesInARow(earlier) < TRIES;
    demand(
      isRetry || !isSoonAfter(last, clock.now),
      "No storm: a request came during the back-off",
    );
  }

  /** A set-aside token has one try for each session that starts, and for each `refresh()`. */
  function judgeSetAside({ realm }, [doubt, ...tries]) {
    const refreshes = history.asks.filter(
      (it) => it.kind === "refresh" && it.realm === realm && it.endedAt > doubt.endedAt,
    );
    const allowed = refreshes.length + (realm.loadedAt > doubt.endedAt ? 1 : 0);
    const made = tries.filter((it) => it.realm === realm).length;
    demand(made < allowed, "No storm: a set-aside token was tried with no start or refresh()");

    const last = tries.at(-1);
    if (setup.clocks === "raw" || !last || last.isLost) return;
    demand(!isSoonAfter(last, clock.now), "No storm: a set-aside token had no back-off");
  }

  function judgeRefresh(request) {
    const earlier = history.requests.filter(
      ({ kind, grant }) => kind === "refresh" && grant === request.grant,
    );
    const doubt = earlier.findIndex(({ verdict, isLost }) => verdict === "doubt" && !isLost);
    if (doubt < 0) judgePause(request, earlier);
    else judgeSetAside(request, earlier.slice(doubt));
  }

  function judgeOwnLogin(request) {
    const { realm } = request;
    const earlier = history.requests.filter(({ kind }) => kind === "ownLogin");
    const refusal = earlier.findLast(
      (it) => it.realm === realm && it.verdict === "refused" && it.isWanted && !it.isLost,
    );
    // A person's login in this realm may have mended the account.
    const isMending = (act) =>
      act.kind === "login" && act.realm === realm && act.endedAt > refusal.beganAt;
    const isRepeat = refusal && !history.acts.some(isMending);
    demand(!isRepeat, "No storm: refused credentials were sent again");

    // An act ends a back-off, and voids a claim whose holder may not have heard of it.
    const isUndisturbed = ({ readAt }) =>
      !mayHaveActedSince(history, Math.min(readAt, request.readAt));
    judgePause(request, earlier.filter(isUndisturbed));
  }

  return {
    requestSent(request) {
      // A parcel that was held up on its way cannot know what has happened since.
      if (request.kind === "refresh" && !request.isBelated) judgeRefresh(request);
      if (request.kind === "ownLogin") judgeOwnLogin(request);
    },
    callSent({ sentWith }) {
      demand(sentWith.length < 2, "No storm: a call was replayed twice");
    },
  };
}
