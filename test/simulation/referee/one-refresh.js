import { mayHaveActedSince } from "./changes.js";

/** A JWT counts in whole seconds. */
const ROUNDING = 1000;

export function oneRefresh({ clock, history, backend, setup, demand }) {
  const isInFlight = (request) => request.endedAt === Infinity;

  /** A JWT given to `setTokens()` may be of any age, so only the realm's own clock can judge it. */
  function mayLookDue(grant) {
    if (grant.lifetime === Infinity || setup.clocks === "same") return false;
    const { origin, firstGrant } = grant.login;
    const isKeptJwt = setup.hasJwts && origin.kind === "setTokens" && grant === firstGrant;
    return setup.clocks === "raw" || isKeptJwt;
  }

  function hasReason({ grant, realm }) {
    const isDue = clock.now >= grant.issuedAt + grant.lifetime / 2 - ROUNDING;
    const wasAskedFor = history.asks.some(
      (it) => it.kind === "refresh" && it.realm === realm && it.endedAt > grant.issuedAt,
    );
    return history.turnedDown.has(grant) || isDue || mayLookDue(grant) || wasAskedFor;
  }

  function judgeRefresh(request) {
    const earlier = history.requests.filter(
      ({ kind, grant }) => kind === "refresh" && grant === request.grant,
    );
    demand(earlier.length || hasReason(request), "One refresh: a good token was renewed");
    for (const other of earlier.filter(({ isLost }) => !isLost)) {
      demand(other.verdict !== "granted", "One refresh: a spent refresh token was sent again");
      demand(other.verdict !== "dead", "One refresh: a dead refresh token was sent again");
      demand(!isInFlight(other), "One refresh: two realms renewed the same tokens");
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
