import { isExcused, mayHaveActedSince } from "./changes.js";

/** A JWT counts in whole seconds. */
const ROUNDING = 1000;
/** A reply that was parked for longer, and gives no expiry, is renewed again before it is used. */
const TRUSTED_AGE = 10_000;

export function oneRefresh({ clock, history, backend, setup, demand }) {
  const isInFlight = (request) => request.endedAt === Infinity;

  /** A JWT given to `setTokens()` may be of any age, so only the realm's own clock can judge it. */
  function mayLookDue(grant) {
    if (grant.lifetime === Infinity || setup.clocks === "same") return false;
    const { origin, firstGrant } = grant.login;
    const isKeptJwt = setup.hasJwts && origin.kind === "setTokens" && grant === firstGrant;
    return setup.clocks === "raw" || isKeptJwt;
  }

  function mayHaveBeenParkedLong({ login, lifetime, issuedAt }) {
    const source = history.requests.findLast(
      ({ grant, verdict }) => grant?.login === login && verdict === "granted",
    );
    const isOld = lifetime === Infinity && clock.now > issuedAt + TRUSTED_AGE;
    return isOld && !!source?.isLost && !!setup.isBrowser;
  }

  function hasReason({ grant, realm }) {
    const isDue = clock.now >= grant.issuedAt + grant.lifetime / 2 - ROUNDING;
    const wasAskedFor = history.asks.some(
      (it) => it.kind === "refresh" && it.realm === realm && it.endedAt > grant.issuedAt,
    );
    const mayBeStale = isDue || mayLookDue(grant) || mayHaveBeenParkedLong(grant);
    return history.turnedDown.has(grant) || mayBeStale || wasAskedFor;
  }

  function judgeRefresh(request) {
    const earlier = history.requests.filter(
      ({ kind, grant }) => kind === "refresh" && grant === request.grant,
    );
    demand(earlier.length || hasReason(request), "One refresh: a good token was renewed");
    for (const other of earlier.filter((it) => !isExcused(it))) {
      demand(other.verdict !== "granted", "One refresh: a spent refresh token was sent again");
      demand(other.landedAt < Infinity, "One refresh: two realms renewed the same tokens");
      // A courier keeps no refusal, so one that its page did not store is asked for again.
      const isKnownDead = other.verdict === "dead" && !other.isLost && !request.isBelated;
      demand(!isKnownDead, "One refresh: a dead refresh token was sent again");
    }
  }

  function judgeOwnLogin(request) {
    const last = history.requests.findLast(({ kind }) => kind === "ownLogin");
    if (!last || last.isLost) return;
    // An act voids a claim, and a holder that has missed the hint goes on with its tries.
    if (mayHaveActedSince(history, Math.min(last.readAt, request.readAt))) return;
    demand(!isInFlight(last), "One refresh: two realms logged in at once");
    const login = backend.logins.find(({ origin }) => origin === last);
    const hasFailed = (it) => it.grant?.login === login && (it.verdict !== "granted" || it.isLost);
    demand(!login || history.requests.some(hasFailed), "One refresh: a needless unattended login");
  }

  return {
    requestSent(request) {
      if (request.kind === "refresh") judgeRefresh(request);
      if (request.kind === "ownLogin") judgeOwnLogin(request);
    },
  };
}
