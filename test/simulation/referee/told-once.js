const isLoginRequired = ({ type }) => type === "login-required";

export function toldOnce({ history, demand }) {
  /** Whether a login may have come that an instance had not seen when it read at `readAt`. */
  function mayHaveLoggedInSince(readAt, sawLogin) {
    // A login that a logout overtook may have been stored first, and then the instance has seen it.
    const logins = history.acts.filter(
      (it) => it.kind !== "logout" && (it.outcome !== "void" || sawLogin),
    );
    const pairs = history.requests.filter((it) => it.verdict === "success" && !it.act);
    return [...logins, ...pairs].some(({ settledAt }) => settledAt > readAt);
  }

  /** An instance's own logout holds its events back, so one that comes with it may be that old. */
  function knownAt({ instance, at, readAt }) {
    const wasHeld = instance.events.some(
      (it) => it.type === "logout" && Math.floor(it.at) === Math.floor(at),
    );
    const logout = history.acts.findLast(
      (it) => it.kind === "logout" && it.instance === instance && it.beganAt <= at,
    );
    return wasHeld && logout ? Math.min(readAt, logout.beganAt) : readAt;
  }

  return {
    eventFired(event) {
      const last = isLoginRequired(event) && event.instance.events.findLast(isLoginRequired);
      if (!last) return;
      const sawLogin = event.instance.events.some(
        ({ type, at }) => type === "login" && at > last.at,
      );
      demand(mayHaveLoggedInSince(knownAt(last), sawLogin), "Told once: told twice");
    },
    askEnded({ kind, instance, beganAt, error }) {
      // "no-tokens" is also what a call gets whose login has been replaced, and that needs nobody.
      if (kind !== "call" || error?.code !== "login-required" || error.reason === "no-tokens")
        return;
      const login = instance.events.findLast(({ type, at }) => type === "login" && at < beganAt);
      const wasTold = instance.events.some((it) => isLoginRequired(it) && it.at > (login?.at ?? 0));
      demand(wasTold, "Told once: an instance was not told");
    },
  };
}
