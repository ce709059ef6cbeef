// What a response means for the login: an expiry, a new token, or new cookies.
import { mediaTypeOf } from "../http/body.js";
import { crossesOrigin } from "../http/hop.js";
import type { Extras } from "../providers/extras.js";
import { providerTraits } from "../providers/traits.js";
import { loggedOutSince } from "../record/continuity.js";
import type { State } from "../record/state.js";
import type { Internals } from "../session/internals.js";
import { abortable } from "../wait.js";
import type { Call } from "./call.js";
import { leadsToLogin, saysExpired } from "./expired.js";
import type { ClientOptions } from "./options.js";
import type { IsOurs } from "./origins.js";
import { noteHiddenHops } from "./wire.js";

export interface Aftermath {
  /** Whether there is anything to look into. Most responses pass with no wait. */
  matters(response: Response, call: Call): boolean;
  /** A response has come to a call that was sent under `sentWith`, a login that may be over. */
  noteIfLate(sentWith: State): void;
  /** Keeps what the response brings, and resolves to whether it tells of an expiry. */
  settle(
    response: Response,
    call: Call,
    sentWith: State,
    sentExtras: Extras | undefined,
  ): Promise<boolean>;
}

export function createAftermath(
  options: ClientOptions,
  session: Internals,
  isOurs: IsOurs,
  isInQuery: boolean,
): Aftermath {
  const { isExpired, tokenHeader } = options;
  const { provider, cookies, upkeep } = session;
  const { askUser, loginURL } = providerTraits.of(provider) ?? {};
  /** A header ends at the first hop to another origin. A query or a browser's cookie may not. */
  const canCrossOrigins = isInQuery || (provider.cookie === "session" && !cookies);

  /** A server that was not shown the token cannot have turned it down, or renewed it. */
  function sawToken(response: Response, call: Call): boolean {
    if (!call.hops.length) noteHiddenHops(call, call.url, response);
    if (!call.hops.some(crossesOrigin)) return true;
    return canCrossOrigins && isOurs(`${call.hops.at(-1)?.to}`);
  }

  async function tellsOfExpiry(response: Response, call: Call, sentWith: State): Promise<boolean> {
    const { init } = call;
    const isOursToTell = sawToken(response, call);
    // An API may send an expired call to a sign-in page elsewhere, but also one that links accounts.
    // That is worth a renewal, and no reason to end a token that cannot be renewed.
    const isPage = response.ok && mediaTypeOf(response.headers) === "text/html";
    const isWorthDoubt = isPage && (sentWith.cookieOnly || session.canRenew(sentWith));
    if (!isOursToTell && !isWorthDoubt) return false;
    if (await saysExpired(response, init, isExpired, leadsToLogin(response, call.url, loginURL)))
      return true;
    return (
      response.status === 403 && !!askUser && abortable(upkeep.hasEnded(sentWith), init.signal)
    );
  }

  function noteIfLate(sentWith: State): void {
    const now = session.state();
    if (now.login !== sentWith.login || loggedOutSince(sentWith, now)) upkeep.onLateResponse?.();
  }

  return {
    noteIfLate,
    matters: ({ status, redirected }, { findings }) =>
      status === 401 ||
      status === 403 ||
      redirected ||
      !!(isExpired || tokenHeader || findings.extras || upkeep.onLateResponse),
    async settle(response, call, sentWith, sentExtras) {
      const { findings } = call;
      noteIfLate(sentWith);
      findings.newToken = (tokenHeader && response.headers.get(tokenHeader)) || undefined;
      if (findings.newToken && sawToken(response, call)) {
        const storing = upkeep.takeToken(sentWith, findings.newToken, response.headers.get("date"));
        await abortable(storing, call.init.signal);
      }
      const hasExpired = await tellsOfExpiry(response, call, sentWith);
      // A server that has forgotten a session sets the cookie of a new, empty one. But another
      // response may have brought a good one meanwhile, and then the call need only be sent again.
      if (hasExpired) await upkeep.flush();
      else if (sentExtras && findings.extras) upkeep.keep(sentWith, sentExtras, findings.extras);
      return hasExpired;
    },
  };
}
