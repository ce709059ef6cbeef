import { type Backend, exchange, type TokenRequest } from "../providers/exchange.js";
import type { Outcome } from "../providers/outcome.js";
import type { Credentials } from "../providers/provider.js";
import { splitCredentials } from "../record/identity.js";
import type { State } from "../record/state.js";
import type { Realm } from "./realm.js";

type Limits = Pick<TokenRequest, "startedAt" | "signal">;

/** Makes a login request, and notes a refusal so that the session does not repeat it by itself. */
export async function sendCredentials(
  realm: Realm,
  credentials: Credentials,
  limits?: Limits,
): Promise<Outcome> {
  const { name, secrets } = splitCredentials(credentials);
  const outcome = await exchange(realm, {
    ...limits,
    kind: "login",
    secrets,
    send: (context) => realm.provider.login?.(credentials as Record<string, unknown>, context),
  });
  if (realm.unattended) {
    const isRefusal = outcome.code === "login-refused";
    realm.unattended.refused = isRefusal ? JSON.stringify(credentials) : undefined;
  }
  return outcome.code ? outcome : { ...outcome, name };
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
