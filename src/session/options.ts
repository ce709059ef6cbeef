import type { Fetch } from "../http/fetch.js";
import type { CookieSupport, Credentials, Provider } from "../providers/provider.js";
import type { TokenStorage } from "../storage/contract.js";
import type { Logger } from "./events.js";
import type { CredentialsSource } from "./unattended.js";

/** Options of `createSession`. Durations are in milliseconds. */
export interface SessionOptions<C extends Credentials = Credentials> {
  /** How tokens are obtained: `endpoints()`, `oauth2()` or your own. */
  provider: Provider<C>;
  /** Where they are kept. Default: a new `memoryStorage()`. */
  storage?: TokenStorage | undefined;
  /** With these the session logs in by itself when it has to. They are never stored. */
  credentials?: CredentialsSource<NoInfer<C>> | undefined;
  /** Renew this long before expiry, but never before half the token's life. Default 60 000. */
  refreshMargin?: number | undefined;
  /** For replies that give no expiry. Default: use the token until the server rejects it. */
  defaultLifetime?: number | undefined;
  /** For one renewal, retries and body included. Default 30 000. */
  timeout?: number | undefined;
  /** Gets events at `debug` and faults at `warn`, never a secret. Default: none. */
  logger?: Logger | undefined;
  /** The transport for token requests. Default: the global `fetch`. */
  fetch?: Fetch | undefined;
  /** Keeps cookies outside a browser: `cookieSupport()` from `tokenkeep/node`. Default: none. */
  cookies?: CookieSupport | undefined;
}
