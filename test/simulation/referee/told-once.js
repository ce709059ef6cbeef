const isTelling = ({ type }) => type === "login-required";

export function toldOnce({ history, demand }) {
  /** Whether a login may have come that a realm had not seen when it read at `readAt`. */
  function mayHaveLoggedInSince(readAt, sawLogin) {
    // One that a logout overtook may have been stored first, and then the realm has heard of it.
    const logins = history.acts.filter(
      (it) => it.kind !== "logout" && (it.outcome !== "void" || sawLogin),
    );
    const grants = history.requests.filter((it) => it.verdict === "granted" && !it.act);
    return [...logins, ...grants].some(({ settledAt }) => settledAt > readAt);
  }

  /** A realm's own logout holds its events back, so one that comes with it may be that old. */
  function knownAt({ realm, at, readAt }) {
    const wasHeld = realm.events.some(
      (it) => it.type === "logout" && Math.floor(it.at) === Math.floor(at),
    );
    const logout = history.acts.findLast(
      (it) => it.kind === "logout" && it.realm === realm && it.beganAt <= at,
    );
    return wasHeld && logout ? Math.min(readAt, logout.beganAt) : readAt;
  }

  return {
    eventFired(event) {
      const last = isTelling(event) && event.realm.events.findLast(isTelling);
      if (!last) return;
      const sawLogin = event.realm.events.some(({ type, at }) => type === "login" && at > last.at);
      demand(mayHaveLoggedInSince(knownAt(last), sawLogin), "Told once: told twice");
    },
    askEnded({ kind, realm, beganAt, error }) {
      // "no-tokens" is also what a call gets whose login has been replaced, and that needs nobody.
      if (kind !== "call" || error?.code !== "login-required" || error.reason === "no-tokens")
        return;
      const login = realm.events.findLast(({ type, at }) => type === "login" && at < beganAt);
      const wasTold = realm.events.some((it) => isTelling(it) && it.at > (login?.at ?? 0));
      demand(wasTold, "Told once: a realm was not told");
    },
  };
}
