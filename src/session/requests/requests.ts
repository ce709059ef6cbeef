// The requests that send tokens: a refresh and a logout.
import type { Outcome } from "../../providers/outcome.js";
import { refreshIsUserRoute } from "../../providers/traits.js";
import type { State } from "../../record/state.js";
import { NO_TOKENS, tokensToSend, withIdToken } from "../../record/tokens.js";
import type { Settings } from "../options.js";
import { exchange } from "./exchange.js";
import type { Limits } from "./token-request.js";
import { identityIn, withUser } from "./user-route.js";

export function sendTokens(
  settings: Settings,
  kind: "refresh" | "logout",
  state: State,
  limits?: Limits,
): Promise<Outcome> {
  const { provider } = settings;
  // Without tokens, the request has only the browser's cookie.
  const { tokens = NO_TOKENS, cookies } = tokensToSend(state);
  const { refreshField, csrf } = state;
  return exchange(settings, {
    ...limits,
    kind: kind === "refresh" && refreshIsUserRoute(provider) ? "user" : kind,
    cookies,
    csrf,
    secrets: [tokens.access_token, tokens.refresh_token, state.idToken],
    send: (context) => provider[kind]?.(withIdToken(tokens, state), { ...context, refreshField }),
  });
}

/** The `user` route is asked too if the cookie may be a new user's, or the reply has no token. */
export async function sendRefresh(settings: Settings, state: State, limits: Limits) {
  const outcome = await sendTokens(settings, "refresh", state, limits);
  if (outcome.verdict) return outcome;
  // A login on a page that the server renders changes a browser's cookie without the session's knowing.
  const isAnonymous = settings.hasBrowserCookie && !identityIn(settings, outcome).subject;
  const mayBeNewUser = !state.tokens || state.cookieChanged || isAnonymous;
  const needsUser = settings.provider.cookie && (!outcome.tokenResponse.access || mayBeNewUser);
  const { startedAt, signal } = limits;
  const checked =
    needsUser && !outcome.profile
      ? await withUser(settings, outcome, false, { startedAt, signal })
      : outcome;
  return checked.verdict ? checked : (settings.cookies?.traits?.withExpiry(checked) ?? checked);
}
