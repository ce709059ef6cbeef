import { type Hidden, hidden } from "../hidden.js";

/** What the built-in providers tell the session, beyond the public `Provider`. */
export interface ProviderTraits {
  /** The server speaks RFC 6749. */
  isOAuth?: boolean;
  /** Names the server's cookie, so that the sessions which share it know each other. */
  cookieURL?: string | URL | undefined;
}

export const providerTraits: Hidden<ProviderTraits> = /* @__PURE__ */ hidden();
