// `setTokens()`: a login with tokens that were obtained elsewhere.
import { check } from "../../checks.js";
import type { Reply } from "../../http/body.js";
import { errorOf, interpret, type Success } from "../../providers/outcome.js";
import type { Provider } from "../../providers/provider.js";
import { isResponse, toReply } from "../../providers/result.js";
import { identityOf } from "../../record/identity.js";
import { canRefresh } from "../../record/next-step.js";
import type { State } from "../../record/state.js";
import { loggedIn, type NewTokens } from "../../record/transitions.js";
import { reportIn } from "../../replies/envelope.js";
import { endOfKeptToken } from "../../replies/expiry.js";
import { fieldsOf } from "../../replies/fields.js";
import { fieldNameOf, findTokens } from "../../replies/token-search.js";
import { isSuccess } from "../../replies/verdict.js";
import { within } from "../../wait.js";
import type { Context } from "../context.js";
import { toNewTokens } from "../requests/new-tokens.js";
import { tokensIn, withUser } from "../requests/user-route.js";
import { unlessLoggedOut } from "./login.js";

/** Every call waits for `setTokens()`, so a slow `user` route is not waited for long. */
const USER_WAIT = 5000;

/** A refresh token alone is stored as a login whose access token has expired. */
function refreshTokenAlone({ provider }: Context, { status, body }: Reply): Success | undefined {
  const { access, refresh } = findTokens(fieldsOf(body));
  if (access || !refresh || !isSuccess(status) || reportIn(body) === "failure") return undefined;
  check(provider.refresh, "provider.refresh", "set in order to renew");
  const refreshField = fieldNameOf(refresh);
  const tokenResponse = { access: "", expiry: {}, refresh: refresh.value, refreshField };
  return { tokenResponse, receivedAt: Date.now() };
}

async function readTokens(context: Context, given: unknown): Promise<Success> {
  const reply = await within(context.timeout, (signal) => toReply(given, signal));
  const readBy = (provider: Provider) =>
    interpret(reply, { provider, kind: "refresh", source: "setTokens()", secrets: [] });
  const own = readBy(context.provider);
  // The provider's `read` is for its own replies, and this one may come from elsewhere.
  const outcome = own.verdict ? readBy({}) : own;
  if (outcome.verdict) {
    const alone = outcome.verdict === "unreadable" && refreshTokenAlone(context, reply);
    if (alone) return alone;
    throw errorOf({ ...outcome, verdict: "unreadable" });
  }
  const timeout = Math.min(context.timeout, USER_WAIT);
  const withProfile = await withUser({ ...context, timeout }, outcome, false, {});
  return withProfile.verdict ? outcome : withProfile;
}

/** `setTokens(await getTokens())` must keep what `getTokens()` leaves out. */
function withTokens(state: State, tokens: NewTokens, isParsed: boolean): State {
  const { access, refresh, refreshField } = tokens.tokenResponse;
  const isSame = access === state.tokens?.access_token && refresh === state.tokens?.refresh_token;
  const { user, browserSession }: State = isSame ? state : {};
  const { cookies, csrf } = isSame ? state : tokens;
  // A session that is only a cookie has no token to know its user by.
  const identity = isSame && access ? identityOf(state) : {};
  const next = loggedIn(state, tokens, { ...identity, explicit: true, browserSession, user });
  // `getTokens()` gives the standard name, whatever the server calls the field.
  const isStandard = isParsed && refreshField === "refresh_token";
  return {
    ...next,
    cookies,
    csrf,
    cookieOnly: refresh ? undefined : next.cookieOnly,
    refreshField: (isStandard && state.refreshField) || refreshField,
  };
}

export function createSetTokens(context: Context): (given: unknown) => Promise<void> {
  // Of several calls, the last one counts, whichever is read first.
  let calls = 0;
  let lastStored = 0;

  return (given) =>
    unlessLoggedOut(context, async (save) => {
      const call = ++calls;
      const success = await readTokens(context, given);
      const canRenew = canRefresh(context.provider, { tokens: tokensIn(success) });
      const tokens = toNewTokens(context, success, (expiry, now) =>
        endOfKeptToken(expiry, now, canRenew),
      );
      if (call < lastStored) return;
      lastStored = call;
      await save((state) => withTokens(state, tokens, !isResponse(given)));
    });
}
