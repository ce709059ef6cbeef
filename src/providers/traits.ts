// What the built-in providers and the session tell each other, beyond the public `Provider`.
import type { TokenkeepError } from "../errors.js";
import type { Fetch } from "../http/fetch.js";
import type { OAuthRules } from "../replies/oauth.js";
import type { AuthRoute } from "./auth-route.js";
import type { CsrfGuard } from "./csrf-guard.js";
import type { Jar, Provider, Tokens } from "./provider.js";

export interface ProviderTraits {
  /** It is set if the server follows RFC 6749. */
  oauth?: OAuthRules;
  /** Its ID tokens are checked, and are needed again. */
  keepsIdToken?: boolean;
  /** Names the server's cookie, so that the sessions which share it know each other. */
  cookieURL?: string | URL | undefined;
  /** Where a call whose login has ended may be redirected to. */
  loginURL?: string | URL | undefined;
  /** Where a logout is reported. It is a function, so that logging the provider prints no header. */
  logoutRoute?(): string | URL | AuthRoute<Tokens> | undefined;
  /** With no refresh token, `refresh` may take the access token. That is found out by a probe. */
  probesAccessToken?: boolean;
  /** Has a `user` function that only `refreshUser()` calls. The provider's own is called at every login. */
  userinfo?: Provider;
  csrf?: CsrfGuard | undefined;
  /** Names the options that shape this kind of request, for an error message. */
  shapedBy?(kind: string): string;
}

/** What a server gives a client to keep, besides the tokens. */
export interface Extras extends Jar {
  /** A CSRF token that is in no cookie which the client can read. */
  csrf?: string | undefined;
}

export interface ProviderInternals {
  extras: Extras;
  /** For a request that only prepares the real one, such as one for a CSRF token. */
  fetchAhead: Fetch;
  /** The same, but never through the courier, which would cache the reply. */
  fetchUncached: Fetch;
}

/** The `login-refused` error of a provider that does not accept the tokens in a successful reply. */
export interface UnacceptedTokens extends TokenkeepError {
  /** The reply had a new refresh token, so the one that was sent no longer works. */
  wasRotated: boolean;
}

/** Whether its `refresh` is only the `user` route, which shows that a session is alive and changes nothing. */
export function refreshIsUserRoute(provider: Provider): boolean {
  return !!provider.refresh && provider.refresh === provider.user;
}
