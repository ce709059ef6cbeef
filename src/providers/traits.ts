import { type Hidden, hidden } from "../hidden.js";
import type { CsrfGuard } from "./csrf-guard.js";
import type { Provider, ProviderContext, Tokens } from "./provider.js";

/** What the built-in providers tell the session, beyond the public `Provider`. */
export interface ProviderTraits {
  /** The server speaks RFC 6749. */
  isOAuth?: boolean;
  /** Its ID tokens are checked, and are needed again. */
  keepsIdToken?: boolean;
  /** Names the server's cookie, so that the sessions which share it know each other. */
  cookieURL?: string | URL | undefined;
  /** Where a call whose login has ended may be redirected to. */
  loginURL?: string | URL | undefined;
  /** Where a logout is reported. */
  logoutRoute?: { url: string | URL; method?: string | undefined } | undefined;
  /** With no refresh token, `refresh` may take the access token. Nothing says that it does. */
  triesBearer?: boolean;
  /** The `user` route. */
  askUser?: ((tokens: Tokens, context: ProviderContext) => Promise<Response>) | undefined;
  csrf?: CsrfGuard | undefined;
  /** Names the options that shape this kind of request. */
  shapedBy?(kind: string): string;
}

export const providerTraits: Hidden<ProviderTraits> = /* @__PURE__ */ hidden("provider");

/** Whether its `refresh` is only the `user` route, which tells that a session lives and spends nothing. */
export function refreshesByAsking(provider: Provider): boolean {
  return !!provider.refresh && provider.refresh === providerTraits.of(provider)?.askUser;
}

/** On the error of a provider that will not take a 200's tokens. `isSpent`: they replace the old ones. */
export const rejectedGrants: Hidden<{ isSpent: boolean }> =
  /* @__PURE__ */ hidden("rejected-grant");
