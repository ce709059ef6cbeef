import { type Hidden, hidden } from "../hidden.js";
import type { Fetch } from "../http/fetch.js";
import type { Jar } from "./provider.js";

/** What a server gives a client to keep, besides the tokens. */
export interface Extras extends Jar {
  /** A CSRF token that is in no cookie which the client can read. */
  csrf?: string | undefined;
}

/** What a built-in provider finds in its context, beyond the public `ProviderContext`. */
export const contextTraits: Hidden<{
  extras: Extras;
  /** For a request that only prepares the real one. */
  fetchAhead: Fetch;
  /** The same, but never by courier, which would park its reply. */
  fetchUnparked: Fetch;
}> = /* @__PURE__ */ hidden("context");

/** How `cookieSupport()` finds the cookies in the result of a provider that drove a browser. */
export const browserCookies: Hidden<(result: unknown) => Jar["cookies"]> =
  /* @__PURE__ */ hidden("browser-cookies");
