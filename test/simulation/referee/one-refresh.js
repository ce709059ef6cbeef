import { isExcused, mayHaveActedSince } from "./changes.js";

/** A JWT counts in whole seconds. */
const ROUNDING = 1000;
/** A reply that was cached for longer, and gives no expiry, is renewed again before it is used. */
const TRUSTED_AGE = 10_000;

export function oneRefresh({ clock, history, backend, setup, demand }) {
  const isInFlight = (request) => request.endedAt === Infinity;

  /** A JWT given to `setTokens()` may be of any age, so only the instance's own clock can judge it. */
  function mayLookDue(pair) {
    if (pair.lifetime === Infinity || setup.clocks === "same") return false;
    const { origin, firstPair } = pair.login;
    const isKeptJwt = setup.hasJwts && origin.kind === "setTokens" && pair === firstPair;
    return setup.clocks === "raw" || isKeptJwt;
  }

  function mayHaveBeenCachedLong({ login, lifetime, issuedAt }) {
    const source = history.requests.findLast(
      ({ pair, verdict }) => pair?.login === login && verdict === "success",
    );
    const isOld = lifetime === Infinity && clock.now > issuedAt + TRUSTED_AGE;
    return isOld && !!source?.isLost && !!setup.isBrowser;
  }

  function hasReason({ pair, instance }) {
    const isDue = clock.now >= pair.issuedAt + pair.lifetime / 2 - ROUNDING;
    const wasAskedFor = history.asks.some(
      (it) => it.kind === "refresh" && it.instance === instance && it.endedAt > pair.issuedAt,
    );
    const mayBeStale = isDue || mayLookDue(pair) || mayHaveBeenCachedLong(pair);
    return history.rejectedPairs.has(pair) || mayBeStale || wasAskedFor;
  }

  function judgeRefresh(request) {
    const earlier = history.requests.filter(
      ({ kind, pair }) => kind === "refresh" && pair === request.pair,
    );
    demand(earlier.length || hasReason(request), "One refresh: a good token was renewed");
    for (const other of earlier.filter((it) => !isExcused(it))) {
      demand(other.verdict !== "success", "One refresh: a spent refresh token was sent again");
      demand(other.finishedAt < Infinity, "One refresh: two instances renewed the same tokens");
      // A courier keeps no rejection, so one that its page did not store is asked for again.
      const isKnownRevoked = other.verdict === "revoked" && !other.isLost && !request.isLate;
      demand(!isKnownRevoked, "One refresh: a revoked refresh token was sent again");
    }
  }

  function judgeAutomaticLogin(request) {
    const last = history.requests.findLast(({ kind }) => kind === "automaticLogin");
    if (!last || last.isLost) return;
    // An act voids a lease, and a holder that has missed the change notification goes on with its tries.
    if (mayHaveActedSince(history, Math.min(last.readAt, request.readAt))) return;
    demand(!isInFlight(last), "One refresh: two instances logged in at once");
    const login = backend.logins.find(({ origin }) => origin === last);
    const hasFailed = (it) => it.pair?.login === login && (it.verdict !== "success" || it.isLost);
    demand(!login || history.requests.some(hasFailed), "One refresh: a needless automatic login");
  }

  return {
    requestSent(request) {
      if (request.kind === "refresh") judgeRefresh(request);
      if (request.kind === "automaticLogin") judgeAutomaticLogin(request);
    },
  };
}
