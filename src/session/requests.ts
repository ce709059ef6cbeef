// The token requests of a session, and when each may be sent again.
import { exchange } from "../providers/exchange.js";
import type { Failure, Outcome } from "../providers/outcome.js";
import type { Credentials } from "../providers/provider.js";
import type { Backend, Limits } from "../providers/token-request.js";
import { providerTraits } from "../providers/traits.js";
import type { Identity, State } from "../record/state.js";
import { NO_TOKENS, proofIn, withIdToken } from "../record/tokens.js";
import { areRepeatable, secretsOf } from "../replies/credentials.js";
import { provenLogin, withCookieExpiry, withUser } from "./proof.js";

/** For a request that nobody is watching, and that is worth a short wait. */
export const PASSING: Failure["verdict"][] = ["outage", "rate-limit"];

export function sendCredentials(
  backend: Backend,
  credentials: Credentials,
  given: Limits,
  known?: Identity,
): Promise<Outcome> {
  const limits = { startedAt: performance.now(), ...given };
  const logIn = () =>
    exchange(backend, {
      ...limits,
      // A code that works once may have been spent, and its second use can revoke what the first got.
      retryOn: areRepeatable(credentials) ? limits.retryOn : [],
      kind: "login",
      secrets: secretsOf(credentials),
      send: (context) => backend.provider.login?.(credentials as Record<string, unknown>, context),
    });
  const mayStartOver = backend.provider.logout && areRepeatable(credentials);
  const logOut = () => sendTokens(backend, "logout", {}, limits);
  const requests = { logIn, logOut: mayStartOver ? logOut : undefined, known };
  return provenLogin(backend, credentials, requests, limits);
}

export function sendTokens(
  backend: Backend,
  kind: "refresh" | "logout",
  state: State,
  limits?: Limits,
): Promise<Outcome> {
  const { provider } = backend;
  // Without tokens, the request has only the browser's cookie to go on.
  const { tokens = NO_TOKENS, cookies } = proofIn(state);
  const { refreshField, csrf } = state;
  return exchange(backend, {
    ...limits,
    kind: provider[kind] === providerTraits.of(provider)?.askUser ? "user" : kind,
    cookies,
    csrf,
    secrets: [tokens.access_token, tokens.refresh_token, state.idToken],
    send: (context) => provider[kind]?.(withIdToken(tokens, state), { ...context, refreshField }),
  });
}

/** The `user` route is asked after a restore, and after a refresh that has no token to show for itself. */
export async function sendRefresh(
  backend: Backend,
  state: State,
  limits: Limits,
): Promise<Outcome> {
  const { provider } = backend;
  const outcome = await sendTokens(backend, "refresh", state, limits);
  if (outcome.verdict) return outcome;
  const needsUser =
    provider.cookie && (!outcome.grant.access || !state.tokens || state.cookieChanged);
  const hasAsked = provider.refresh === providerTraits.of(provider)?.askUser;
  const { startedAt, signal } = limits;
  const proven =
    needsUser && !hasAsked
      ? await withUser(backend, outcome, false, { startedAt, signal })
      : outcome;
  return withCookieExpiry(backend, proven);
}
