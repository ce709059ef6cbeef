import { check, checkChoice, checkFunction, checkKey } from "../checks.js";
import { TokenkeepError } from "../errors.js";
import { checkURL } from "../http/url.js";
import type { Provider } from "../providers/provider.js";
import { providerTraits } from "../providers/traits.js";
import type { AppRoutes } from "./app-request.js";
import type { PageStorage } from "./page-record.js";
import type { SeedOption } from "./page-seed.js";

/** How the app under test keeps, renews and ends its login. */
export interface AppOptions {
  /** Where the app's pages are served. */
  origin: string | URL;
  /** Where the app renews its tokens, if it does. It may be relative to `origin`. */
  refreshURL?: string | URL | undefined;
  /** For an app that keeps tokens in its own way: what to store, under which keys. Default: none. */
  seed?: SeedOption | undefined;
  /** For an app that uses tokenkeep: its adapter. Default: none. */
  storage?: "indexedDB" | "localStorage" | undefined;
  /** The `key` of the app's adapter. Default `"tokenkeep"`. */
  key?: string | undefined;
  /**
   * Where the app reports a logout, which must not reach the server. Default: the provider's
   * route, and any path of the API's that ends in a spelling of "logout", "signout" or "revoke".
   */
  logoutURL?: string | URL | undefined;
  /** Makes the answer to a refresh from RFC 6749's fields. Default: the real server's form. */
  reply?(tokens: object): unknown;
}

export interface App extends Pick<AppOptions, "seed" | "reply"> {
  origin: string;
  routes: AppRoutes;
  record: PageStorage | undefined;
}

function routesOf(options: AppOptions, origin: string, provider: Provider): AppRoutes {
  const resolve = (name: string, url: string | URL | undefined) =>
    url === undefined ? undefined : checkURL(name, url, origin);
  const refreshURL = resolve("refreshURL", options.refreshURL);
  const logoutURL = resolve("logoutURL", options.logoutURL || undefined);
  const { logoutRoute, loginURL } = providerTraits.of(provider) ?? {};
  const ofProvider = logoutRoute
    ? [{ ...logoutRoute, url: checkURL("logout", logoutRoute.url, origin) }]
    : [];
  if (logoutURL)
    return { refreshURL, logouts: [...ofProvider, { url: logoutURL }], logoutOrigins: [] };

  const apiOrigins = [origin, resolve("login", loginURL)?.origin ?? origin];
  return {
    refreshURL,
    logouts: ofProvider,
    logoutOrigins: refreshURL ? [refreshURL.origin] : apiOrigins,
  };
}

export function appFrom(options: AppOptions, provider: Provider): App {
  const { origin } = checkURL("origin", options.origin);
  const { seed, reply, storage, key = "tokenkeep" } = options;
  const routes = routesOf(options, origin, provider);
  checkChoice("storage", storage, "indexedDB", "localStorage");
  checkKey(key);
  checkFunction("seed", seed);
  checkFunction("reply", reply);
  if (!storage && !seed && !provider.cookie) {
    throw new TokenkeepError(
      "config",
      "The pages would start logged out, since nothing says where the app keeps its tokens. Set `seed: (tokens) => ({ localStorage: { token: tokens.access_token } })` with the app's own keys, or `storage` if it uses tokenkeep.",
    );
  }
  check(
    storage || seed || provider.cookie === "session" || routes.refreshURL,
    "refreshURL",
    "set for an app that gets its access token by a refresh, or else `seed` or `storage`",
  );
  return { origin, routes, seed, reply, record: storage && { origin, storage, key } };
}
