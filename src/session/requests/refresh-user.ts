// `refreshUser()`: asks the server again who is logged in, and stores the answer for every instance.
import { check } from "../../checks.js";
import { errorOf, type Failure } from "../../providers/outcome.js";
import { compare } from "../../record/identity.js";
import { canRefresh } from "../../record/next-step.js";
import type { State } from "../../record/state.js";
import { userAfter } from "../../record/user.js";
import type { User } from "../../replies/user.js";
import { isRejection } from "../../replies/verdict.js";
import { beginCall, checkSameUser } from "../access/call-context.js";
import type { Context } from "../context.js";
import { sendTokens } from "./send-tokens.js";
import { identityIn } from "./user-route.js";

const OTHER_USER: Failure = {
  verdict: "unconfirmed",
  message: "The `user` route names another user.",
};

export async function refreshUser(context: Context): Promise<User | undefined> {
  const { provider, store, jar } = context;
  const settings = {
    ...context,
    provider: provider.traits?.userinfo ?? provider,
    hasUserRoute: true,
  };
  check(settings.provider.user, "provider.user", "set in order to refresh the user");
  const call = beginCall(context);

  for (;;) {
    const state = await context.tokens.get(call);
    const cookies = jar ? jar.current(state) : state.cookies;
    const answer = await sendTokens(settings, "user", { ...state, cookies });
    const update = (fields: (now: State) => State) =>
      store.update((now) =>
        now.tokens && now.login === state.login ? { ...now, ...fields(now) } : now,
      );

    if (!answer.verdict && compare(state, identityIn(settings, answer)) !== "different") {
      jar?.keep(state, cookies, answer.cookies);
      await update((now) => ({
        user: userAfter(answer, settings, now.user),
        doubtsUser: undefined,
      }));
      checkSameUser(context, call);
      return store.state.user;
    }
    // A renewal replaces an expired token, and finds out if the cookie has become another user's.
    const failure = answer.verdict ? answer : OTHER_USER;
    const mayRenew = canRefresh(provider, state) || failure.status === 401;
    const isStale = isRejection(failure.verdict) && mayRenew && !state.doubtsUser;
    // A route that rejects a new token too causes no more renewals, until it works again.
    if (isStale && call.rejected) await update(() => ({ doubtsUser: true }));
    if (!isStale || call.rejected) throw errorOf(failure);
    call.rejected = state;
  }
}
