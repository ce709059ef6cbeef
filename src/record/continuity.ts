// Whose call it is: whether a call made under one state may go on under a later one.
import { compare, differAsLogins, identityOf } from "./identity.js";
import type { State } from "./state.js";

const MAY_GO_ON = {
  /** There is no user yet whom the call could be taken from, or none to send it as. */
  "no-login": true,
  "same-login": true,
  "same-user": true,
  /** Both logins are the session's own, or were found in its storage. */
  unattended: true,
  /** The caller asked for whichever login comes next. */
  awaited: true,
  "logged-out": false,
  "other-user": false,
  unproven: false,
};

export type Continuity = keyof typeof MAY_GO_ON;

export interface Caller {
  /** The state that the call was made or last sent under. */
  made: State;
  /** When it was made, in Unix milliseconds. */
  madeAt: number;
  /** It is held until somebody logs in. */
  isHeld: boolean;
  /** It is `refresh()`, which does nothing on a user's behalf. */
  isRefresh: boolean;
}

export function loggedOutSince(earlier: State, now: State): boolean {
  return (now.logouts ?? 0) > (earlier.logouts ?? 0);
}

/** By the wall clock, in Unix milliseconds. A logout that is yet to come is from a clock that was wrong. */
export function loggedOutAfter({ loggedOutAt = 0 }: State, at: number, now: number): boolean {
  return at < loggedOutAt && loggedOutAt <= now;
}

/** The first rule that fits decides, and what no rule allows is denied. */
export function continuityOf(caller: Caller, now: State): Continuity {
  const { made, madeAt, isHeld, isRefresh } = caller;
  if (made === now) return "same-login";

  // A logout from before the call, which this realm had yet to hear of, is not one that it crosses.
  const hasLogout = loggedOutSince(made, now);
  if (hasLogout && !((now.loggedOutAt ?? Infinity) < madeAt)) return "logged-out";
  if (isRefresh && now.tokens) return "awaited";
  if (!made.tokens && !isHeld) return "no-login";
  if (!now.tokens) return hasLogout && made.tokens ? "logged-out" : "no-login";

  const [before, after] = [identityOf(made), identityOf(now)];
  const likeness = compare(before, after);
  if (likeness === "different") return "other-user";
  if (!hasLogout && made.login === now.login) return "same-login";
  if (differAsLogins(before, after)) return "other-user";
  if (likeness === "same") return "same-user";
  if (hasLogout && made.tokens) return "unproven";
  if (isHeld) return "awaited";
  return made.explicit || now.explicit ? "unproven" : "unattended";
}

export function mayGoOn(continuity: Continuity): boolean {
  return MAY_GO_ON[continuity];
}
