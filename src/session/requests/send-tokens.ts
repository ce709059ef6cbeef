// The requests that send tokens: a refresh, a logout and the `user` route.
import type { Outcome } from "../../providers/outcome.js";
import { refreshIsUserRoute } from "../../providers/traits.js";
import type { State } from "../../record/state.js";
import { NO_TOKENS, tokensToSend, withIdToken } from "../../record/tokens.js";
import type { Settings } from "../options.js";
import { exchange } from "./exchange.js";
import type { Limits } from "./token-request.js";

export function sendTokens(
  settings: Settings,
  kind: "refresh" | "logout" | "user",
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
