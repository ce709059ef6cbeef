import { type Backend, exchange, type TokenRequest } from "../providers/exchange.js";
import type { Outcome } from "../providers/outcome.js";
import type { Credentials } from "../providers/provider.js";
import { splitCredentials } from "./identity.js";
import type { State } from "./state.js";

type Limits = Pick<TokenRequest, "startedAt" | "signal">;

export function sendCredentials(
  backend: Backend,
  credentials: Credentials,
  limits?: Limits,
): Promise<Outcome> {
  return exchange(backend, {
    ...limits,
    kind: "login",
    secrets: splitCredentials(credentials).secrets,
    send: (context) => backend.provider.login?.(credentials as Record<string, unknown>, context),
  });
}

export function sendTokens(
  backend: Backend,
  kind: "refresh" | "logout",
  // Without tokens, this is a refresh that has only the browser's cookie to go on.
  { tokens = { access_token: "", expires_at: null }, cookies, refreshField }: State,
  limits?: Limits,
): Promise<Outcome> {
  return exchange(backend, {
    ...limits,
    kind,
    cookies,
    secrets: [tokens.access_token, tokens.refresh_token],
    send: (context) => backend.provider[kind]?.({ ...tokens }, { ...context, refreshField }),
  });
}
