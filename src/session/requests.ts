// The token requests of a session, and when each may be sent again.
import { type Backend, exchange, type Limits } from "../providers/exchange.js";
import type { Failure, Outcome } from "../providers/outcome.js";
import type { Credentials } from "../providers/provider.js";
import type { State } from "../record/state.js";
import { proofIn } from "../record/tokens.js";
import { areRepeatable, secretsOf } from "../replies/credentials.js";

/** For a request that nobody is watching, and that is worth a short wait. */
export const PASSING: Failure["verdict"][] = ["outage", "rate-limit"];

export function sendCredentials(
  backend: Backend,
  credentials: Credentials,
  limits: Limits,
): Promise<Outcome> {
  return exchange(backend, {
    ...limits,
    // A code that works once may have been spent, and its second use can revoke what the first got.
    retryOn: areRepeatable(credentials) ? limits.retryOn : [],
    kind: "login",
    secrets: secretsOf(credentials),
    send: (context) => backend.provider.login?.(credentials as Record<string, unknown>, context),
  });
}

export function sendTokens(
  backend: Backend,
  kind: "refresh" | "logout",
  state: State,
  limits?: Limits,
): Promise<Outcome> {
  // Without tokens, the request has only the browser's cookie to go on.
  const { tokens = { access_token: "", expires_at: null }, cookies } = proofIn(state);
  const { refreshField } = state;
  return exchange(backend, {
    ...limits,
    kind,
    cookies,
    secrets: [tokens.access_token, tokens.refresh_token],
    send: (context) => backend.provider[kind]?.({ ...tokens }, { ...context, refreshField }),
  });
}
