import { mayHaveActedSince } from "./changes.js";

const TRIES = 3;
const SHORTEST_BACKOFF = 1000;
const LONGEST_BACKOFF = 30_000;

export function noStorm({ clock, history, setup, demand }) {
  const isSoonAfter = (earlier, moment) => moment < earlier.answeredAt + SHORTEST_BACKOFF;

  /** How many of the last requests followed one another with no back-off between them. */
  function triesInARow(earlier) {
    const first = earlier.findLastIndex(
      (it, index) =>
        index === 0 ||
        earlier[index - 1].isLost ||
        earlier[index - 1].verdict === "success" ||
        earlier[index - 1].instance !== it.instance ||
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
      last.verdict === "outage" &&
      last.instance === request.instance &&
      triesInARow(earlier) < TRIES;
    demand(
      isRetry || !isSoonAfter(last, clock.now),
      "No storm: a request came during the back-off",
    );
  }

  /**
   * A quarantined token has one try for each session that starts, each `refresh()` and each call.
   * A held call may go on trying. Tries that only calls can have caused keep to a back-off that
   * begins with the rejection, and doubles from the second try on.
   */
  function judgeQuarantined({ instance }, [rejection, ...tries]) {
    const asks = history.asks.filter(
      (it) => it.instance === instance && it.endedAt > rejection.endedAt,
    );
    const countOf = (kind) => asks.filter((it) => it.kind === kind).length;
    const explicit = countOf("refresh") + (instance.loadedAt > rejection.endedAt ? 1 : 0);
    const made = tries.filter((it) => it.instance === instance).length;
    demand(
      made < explicit + countOf("call") || asks.some(({ isHeld }) => isHeld),
      "No storm: a quarantined token was tried with no start, call or refresh()",
    );

    const last = tries.at(-1) ?? rejection;
    if (setup.clocks === "raw" || last.isLost) return;
    const rejections = tries.filter((it) => it.verdict === "unconfirmed" && !it.isLost).length;
    const forCall = Math.min(SHORTEST_BACKOFF * 2 ** Math.max(0, rejections - 1), LONGEST_BACKOFF);
    const forOthers = tries.length ? SHORTEST_BACKOFF : 0;
    const isTooSoon = clock.now < last.answeredAt + (explicit ? forOthers : forCall);
    demand(!isTooSoon, "No storm: a quarantined token had no back-off");
  }

  function judgeRefresh(request) {
    const earlier = history.requests.filter(
      ({ kind, pair }) => kind === "refresh" && pair === request.pair,
    );
    const rejection = earlier.findIndex(
      ({ verdict, isLost }) => verdict === "unconfirmed" && !isLost,
    );
    if (rejection < 0) judgePause(request, earlier);
    else judgeQuarantined(request, earlier.slice(rejection));
  }

  function judgeAutomaticLogin(request) {
    const { instance } = request;
    const earlier = history.requests.filter(({ kind }) => kind === "automaticLogin");
    const rejection = earlier.findLast(
      (it) =>
        it.instance === instance && it.verdict === "wrongPassword" && it.isWanted && !it.isLost,
    );
    // A person's login in this instance may have fixed the account.
    const isFix = (act) =>
      act.kind === "login" && act.instance === instance && act.endedAt > rejection.beganAt;
    const isRepeat = rejection && !history.acts.some(isFix);
    demand(!isRepeat, "No storm: rejected credentials were sent again");

    // An act ends a back-off, and voids a lease whose holder may not have heard of it.
    const isUndisturbed = ({ readAt }) =>
      !mayHaveActedSince(history, Math.min(readAt, request.readAt));
    judgePause(request, earlier.filter(isUndisturbed));
  }

  return {
    requestSent(request) {
      // A message that was delayed cannot know what has happened since.
      if (request.kind === "refresh" && !request.isLate) judgeRefresh(request);
      if (request.kind === "automaticLogin") judgeAutomaticLogin(request);
    },
    callSent({ sentWith }) {
      demand(sentWith.length < 2, "No storm: a call was replayed twice");
    },
  };
}
