// What the response to an ordinary call means for the login: an expiry, a new token or new cookies.
import { mediaTypeOf } from "../http/body.js";
import { crossesOrigin } from "../http/hop.js";
import type { Extras } from "../providers/traits.js";
import { nextBackoff, withThrottles } from "../record/backoff.js";
import { loggedOutSince } from "../record/same-user.js";
import type { State } from "../record/state.js";
import { sameGeneration } from "../record/tokens.js";
import { isRejection } from "../replies/verdict.js";
import type { Context } from "../session/context.js";
import { askUser } from "../session/requests/user-route.js";
import { abortable, ignore } from "../wait.js";
import type { Call } from "./call.js";
import { leadsToLogin, saysExpired } from "./expired.js";
import type { ClientOptions } from "./options.js";
import type { IsOurs } from "./origins.js";
import { storeHeaderToken } from "./token-header.js";
import { noteHiddenHops } from "./transport.js";

export interface ResponseHandler {
  /** The cookies and the CSRF token for an attempt to send, if the session has either. */
  extrasOf(state: State): Extras | undefined;
  /** Whether there is anything to look into. Most responses pass with no wait. */
  matters(response: Response, call: Call): boolean;
  /** Stores what the response brings, and resolves to whether it says that the token has expired. */
  handle(response: Response, call: Call, sentWith: State): Promise<boolean>;
}

/** Has the browser's cookie checked, if the login that a call was sent under is over. */
export function checkIfLate({ store: { state }, strategy }: Context, sentWith: State): void {
  const isLate = state.login !== sentWith.login || loggedOutSince(sentWith, state);
  if (isLate) strategy.onLateResponse?.();
}

export function createResponseHandler(
  options: ClientOptions,
  context: Context,
  isOurs: IsOurs,
  isInQuery: boolean,
): ResponseHandler {
  const { isExpired, tokenHeader } = options;
  const { provider, cookies, store, jar, strategy } = context;
  /** A header ends at the first redirect to another origin. A query or a browser's cookie may not. */
  const canCrossOrigins = isInQuery || (provider.cookie === "session" && !cookies);
  /** Calls that get a 403 together share one request to the `user` route. */
  let asking: { state: State; hasEnded: Promise<boolean> } | undefined;

  function extrasOf(state: State): Extras | undefined {
    if (!cookies && !provider.traits?.csrf) return undefined;
    return { cookies: jar ? jar.current(state) : state.cookies, csrf: state.csrf };
  }

  function storeExtras(sentWith: State, before: Extras, { cookies, csrf }: Extras): void {
    jar?.keep(sentWith, before.cookies, cookies);
    if (csrf !== before.csrf) provider.traits?.csrf?.keep(context, sentWith, csrf);
  }

  async function askIfEnded(sentWith: State): Promise<boolean> {
    const answer = await askUser(context, { ...sentWith, ...extrasOf(sentWith) });
    asking = undefined;
    if (isRejection(answer?.verdict)) return true;
    const now = Date.now();
    const counted = (state: State) =>
      withThrottles(state, { user: nextBackoff("user", state.throttles?.user, now) });
    store.update((it) => (sameGeneration(it, sentWith) ? counted(it) : it)).catch(ignore);
    return false;
  }

  /** A 403 may mean "not allowed" or "not logged in". The `user` route can tell which. */
  function hasEnded(state: State): Promise<boolean> | false {
    const backoff = sameGeneration(state, store.state) && store.state.throttles?.user;
    if (!context.hasUserRoute || state.doubtsUser || (backoff && store.timeLeft(backoff))) {
      return false;
    }
    if (!asking || !sameGeneration(state, asking.state)) {
      asking = { state, hasEnded: askIfEnded(state) };
    }
    return asking.hasEnded;
  }

  /** A server that was not sent the token cannot have rejected it, or renewed it. */
  function sawToken(response: Response, call: Call): boolean {
    if (!call.hops.length) noteHiddenHops(call, call.url, response);
    if (!call.hops.some(crossesOrigin)) return true;
    return canCrossOrigins && isOurs(`${call.hops.at(-1)?.to}`);
  }

  async function meansExpired(response: Response, call: Call, sentWith: State): Promise<boolean> {
    // An API may redirect an expired call to a sign-in page elsewhere, but also a call that links
    // accounts. That is worth a renewal, but is no reason to end a login that cannot be renewed.
    const isPage = response.ok && mediaTypeOf(response.headers) === "text/html";
    const mayBeSignIn = isPage && (sentWith.cookieOnly || context.tokens.canRenew(sentWith));
    if (!sawToken(response, call) && !mayBeSignIn) return false;
    const isAtLogin = leadsToLogin(response, call.url, provider.traits?.loginURL);
    if (await saysExpired(response, call.init, isExpired, isAtLogin)) return true;
    const answer = response.status === 403 && hasEnded(sentWith);
    return answer && abortable(answer, call.signal);
  }

  return {
    extrasOf,
    matters: ({ status, redirected }, { extras }) =>
      status === 401 ||
      status === 403 ||
      redirected ||
      !!(isExpired || tokenHeader || extras || strategy.onLateResponse),
    async handle(response, call, sentWith) {
      checkIfLate(context, sentWith);
      call.newToken = (tokenHeader && response.headers.get(tokenHeader)) || undefined;
      if (call.newToken && sawToken(response, call)) {
        await storeHeaderToken(context, sentWith, call.newToken, response, call.signal);
      }
      const hasExpired = await meansExpired(response, call, sentWith);
      // A server that has forgotten a session sets the cookie of a new, empty one. But another
      // response may have brought a good one meanwhile, and then the call need only be sent again.
      if (hasExpired) await jar?.flush();
      else if (call.extras) storeExtras(sentWith, call.sentExtras ?? {}, call.extras);
      return hasExpired;
    },
  };
}
