import { check, checkFunction, checkNumber, MAX_DELAY } from "../checks.js";
import { type Fetch, globalFetch } from "../http/fetch.js";
import { pageURL } from "../http/url.js";
import type { CookieSupport, Credentials, Provider } from "../providers/provider.js";
import type { UserRules } from "../record/user.js";
import type { User } from "../replies/user.js";
import type { TokenStorage } from "../storage/contract.js";
import { memoryStorage } from "../storage/memory.js";
import type { Logger } from "./events/events.js";
import type { CredentialsSource } from "./login/automatic-login.js";
import type { Courier } from "./refresh/courier.js";

/** The type of `readUser`. It is a method's type, so that the function may name the type of its reply. */
export type ReadUser<U> = { read(reply: unknown): U | null | undefined }["read"];

/** Options of `createSession`. Durations are in milliseconds. */
export interface SessionOptions<C extends Credentials = Credentials, U = User> {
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
  /** Gets events and decisions at `debug`, and faults at `warn`, never a secret. Default: none. */
  logger?: Logger | undefined;
  /** The transport for token requests. Default: the global `fetch`. */
  fetch?: Fetch | undefined;
  /** Keeps cookies outside a browser: `cookieSupport()` from `tokenkeep/node`. Default: none. */
  cookies?: CookieSupport | undefined;
  /** Keeps the login when the page goes away during a refresh: `courier()`. Default: none. */
  courier?: Courier | undefined;
  /** With no tokens at start-up, try the server's cookie, and be `loading` until then. Default `false`. */
  restore?: boolean | undefined;
  /**
   * Picks `getState().user` out of the `user` route's reply, or else the login's. `false` keeps none.
   * Default: that route's user, else the reply's `user`, else an ID token's claims.
   */
  readUser?: ReadUser<U> | false | undefined;
}

/** The options, checked and with their defaults. */
export interface Settings extends Omit<SessionOptions, "restore" | "readUser">, UserRules {
  storage: TokenStorage;
  refreshMargin: number;
  timeout: number;
  fetch: Fetch;
  /** The `fetch` option was given. */
  hasOwnFetch: boolean;
  /** The server keeps the login in a cookie, which this browser shares between its tabs. */
  hasBrowserCookie: boolean;
  /** `restore` is on, and there may be a cookie to restore the login from. */
  restores: boolean;
}

const PROVIDER_FUNCTIONS = ["login", "refresh", "logout", "read", "isRefused"] as const;

export function settingsFrom(options: SessionOptions): Settings {
  const provider = options?.provider;
  check(provider && typeof provider === "object", "provider", "endpoints(), oauth2() or an object");
  const { storage = memoryStorage(), credentials, defaultLifetime, cookies, logger } = options;
  const { refreshMargin = 60_000, timeout = 30_000, fetch = globalFetch } = options;
  const { courier, restore, readUser } = options;
  for (const name of PROVIDER_FUNCTIONS) checkFunction(`provider.${name}`, provider[name]);
  check(storage?.update, "storage", "an adapter, such as indexedDbStorage()");
  check(
    credentials === undefined || (Object(credentials) === credentials && provider.login),
    "credentials",
    "an object or a function, for a provider with `login`",
  );
  checkNumber("refreshMargin", refreshMargin);
  checkNumber("defaultLifetime", defaultLifetime, 1);
  checkNumber("timeout", timeout, 1);
  checkFunction("fetch", fetch);
  if (readUser !== false) checkFunction("readUser", readUser);
  check(courier === undefined || courier?.connect, "courier", "the result of courier()");
  check(
    !restore || provider.cookie,
    "restore",
    'off, unless there is `refreshVia: "cookie"` or `cookieOnly`',
  );

  const hasOwnFetch = fetch !== globalFetch;
  const hasBrowserCookie = !!provider.cookie && !!pageURL();
  return {
    provider,
    storage,
    credentials,
    refreshMargin,
    defaultLifetime,
    logger,
    fetch,
    cookies,
    courier,
    readUser,
    hasOwnFetch,
    hasBrowserCookie,
    timeout: Math.min(timeout, MAX_DELAY),
    hasUserRoute: typeof provider.user === "function",
    // During server rendering there is no browser, and so no cookie to try.
    restores: !!restore && (hasBrowserCookie || hasOwnFetch),
  };
}
