// The requests of one refresh: the tokens, and then the `user` route where that is needed.
import type { State } from "../../record/state.js";
import type { Settings } from "../options.js";
import { sendTokens } from "./send-tokens.js";
import type { Limits } from "./token-request.js";
import { identityIn, withUser } from "./user-route.js";

/** The `user` route is asked too if the cookie may be a new user's, or the reply has no token. */
export async function sendRefresh(settings: Settings, state: State, limits: Limits) {
  const outcome = await sendTokens(settings, "refresh", state, limits);
  if (outcome.verdict) return outcome;
  // A login on a page that the server renders changes a browser's cookie without the session's knowing.
  const isAnonymous = settings.hasBrowserCookie && !identityIn(settings, outcome).subject;
  const mayBeNewUser = !state.tokens || state.cookieChanged || isAnonymous;
  const needsUser = settings.provider.cookie && (!outcome.tokenResponse.access || mayBeNewUser);
  if (!needsUser || outcome.profile) return outcome;
  return withUser(settings, outcome, false, { startedAt: limits.startedAt, signal: limits.signal });
}
