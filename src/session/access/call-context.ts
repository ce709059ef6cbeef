import { LoginRequiredError } from "../../errors.js";
import { type Caller, loggedOutAfter, matchUser, type UserMatch } from "../../record/same-user.js";
import type { State } from "../../record/state.js";
import type { Context } from "../context.js";

/** What the session knows of one call, from the moment that it is made through all its attempts. */
export interface CallContext extends Caller {
  /** How often `logout()` had been called in this instance when the call was made. */
  readonly logoutCount: number;
  /**
   * The state when the call was made. It is `"loading"` if the record had not been read, and
   * `undefined` if the caller had just asked for a change, whose result the call is then meant for.
   */
  readonly madeUnder: State | "loading" | undefined;
  /** The state that the call belongs to now. It is set when the call first asks for a token. */
  owner?: State | undefined;
  /** A server has rejected the tokens in this state, so the call is not given them again. */
  rejected?: State | undefined;
  /** Stops this call's wait. A renewal in flight goes on. */
  signal?: AbortSignal | null | undefined;
  /** The call waits for a login instead of failing with `login-required`. */
  waitsForLogin?: boolean | undefined;
}

/** It must be called before any hook runs or any body is read, since the user may change meanwhile. */
export function beginCall(
  { store, pending, logouts }: Context,
  options?: Pick<CallContext, "signal" | "isRefresh" | "rejected">,
): CallContext {
  const known = store.first ? store.state : "loading";
  const isChanging =
    pending.settled("logout", "write") || (known === "loading" && pending.settled("login"));
  const madeUnder = isChanging ? undefined : known;
  return { madeAt: Date.now(), logoutCount: logouts.count, madeUnder, ...options };
}

function matchFor({ store, logouts }: Context, call: CallContext): UserMatch {
  const { state } = store;
  const { owner, madeAt, madeUnder } = call;
  // This instance's own logout needs no clock to show that it came after the call.
  if (logouts.count > call.logoutCount) return "stop";
  if (owner) return matchUser(call, owner, state);

  if (loggedOutAfter(state, madeAt, Date.now())) return "stop";
  const made = madeUnder === "loading" ? store.first : madeUnder;
  // Nothing has been sent yet, so only a known change of user stops the call, as for a held one.
  return made?.tokens ? matchUser({ madeAt, isHeld: true }, made, state) : "send";
}

/** Throws if the call must not be sent under the present login. */
export function checkSameUser(context: Context, call: CallContext): void {
  const match = matchFor(context, call);
  if (match === "send") return;
  const next = match === "unknown-user" ? " The next is not known to be the same user's." : "";
  throw new LoginRequiredError(
    "no-tokens",
    `This call was made under a login that has ended.${next}`,
  );
}
