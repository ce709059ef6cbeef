// The same-user check: whether a call that was made under one state may be sent under a later one.
import { compare, differAsLogins, identityOf } from "./identity.js";
import type { State } from "./state.js";

/** Each result of the check, and whether the call may be sent. */
const MAY_BE_SENT = {
  /** The call was made with nobody logged in, or nobody is logged in now. */
  "no-login": true,
  "same-login": true,
  "same-user": true,
  /** Both logins were made with the session's own credentials, or were found in its storage. */
  automatic: true,
  /** The caller asked for whichever login comes next. */
  awaited: true,
  "logged-out": false,
  "other-user": false,
  "unknown-user": false,
};

export type UserMatch = keyof typeof MAY_BE_SENT;

export interface Caller {
  /** When the call was made, in Unix milliseconds. */
  madeAt: number;
  /** The call is held until somebody logs in. */
  isHeld?: boolean | undefined;
  /** The caller is `refresh()`, which does nothing on a user's behalf. */
  isRefresh?: boolean | undefined;
}

export function loggedOutSince(earlier: State, now: State): boolean {
  return (now.logouts ?? 0) > (earlier.logouts ?? 0);
}

/** Compares wall-clock times. A logout in the future comes from a wrong clock, and is ignored. */
export function loggedOutAfter({ loggedOutAt = 0 }: State, at: number, now: number): boolean {
  return at < loggedOutAt && loggedOutAt <= now;
}

/** `made` is the state that the call was made or last sent under. The first rule that fits decides. */
export function matchUser(caller: Caller, made: State, now: State): UserMatch {
  const { madeAt, isHeld, isRefresh } = caller;
  if (made === now) return "same-login";

  // A logout from before the call does not stop it, even if this instance learns of it only now.
  const hasLogout = loggedOutSince(made, now);
  if (hasLogout && !((now.loggedOutAt ?? Infinity) < madeAt)) return "logged-out";
  if (isRefresh && now.tokens) return "awaited";
  if (!made.tokens && !isHeld) return "no-login";
  if (!now.tokens) return hasLogout && made.tokens ? "logged-out" : "no-login";

  const [before, after] = [identityOf(made), identityOf(now)];
  const comparison = compare(before, after);
  if (comparison === "different") return "other-user";
  if (!hasLogout && made.login === now.login) return "same-login";
  if (differAsLogins(before, after)) return "other-user";
  if (comparison === "same") return "same-user";
  if (hasLogout && made.tokens) return "unknown-user";
  if (isHeld) return "awaited";
  return made.explicit || now.explicit ? "unknown-user" : "automatic";
}

export function mayBeSent(match: UserMatch): boolean {
  return MAY_BE_SENT[match];
}
