// The same-user check: whether a call that was made under one state may be sent under a later one.
import { compare, differAsLogins, identityOf } from "./identity.js";
import type { State } from "./state.js";

/** With `unknown-user` the call is stopped too, although the user may be the same. */
export type UserMatch = "send" | "stop" | "unknown-user";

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
  if (made === now) return "send";

  // A logout from before the call does not stop it, even if this instance learns of it only now.
  const hasLogout = loggedOutSince(made, now);
  if (hasLogout && !((now.loggedOutAt ?? Infinity) < madeAt)) return "stop";
  if (isRefresh && now.tokens) return "send";
  // The call was made with nobody logged in, or nobody is logged in now.
  if (!made.tokens && !isHeld) return "send";
  if (!now.tokens) return hasLogout && made.tokens ? "stop" : "send";

  const [before, after] = [identityOf(made), identityOf(now)];
  const comparison = compare(before, after);
  if (comparison === "different") return "stop";
  const isSameLogin = !hasLogout && made.login === now.login;
  if (isSameLogin) return "send";
  if (differAsLogins(before, after)) return "stop";
  if (comparison === "same") return "send";
  if (hasLogout && made.tokens) return "unknown-user";

  // A held call has asked for whichever login comes next. Two logins that were made with the
  // session's own credentials, or were found in its storage, count as the same user's.
  const areBothAutomatic = !made.explicit && !now.explicit;
  return isHeld || areBothAutomatic ? "send" : "unknown-user";
}
