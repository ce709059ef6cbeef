import { check, checkChoice, checkFunction, checkKey } from "../checks.js";
import { TokenkeepError } from "../errors.js";
import { checkURL } from "../http/url.js";
import { toRoute } from "../providers/auth-route.js";
import type { Provider } from "../providers/provider.js";
import type { AppRoutes } from "./app-request.js";
import type { PageStorage } from "./page-record.js";
import type { SeedOption } from "./page-seed.js";
import { refreshURLOf } from "./shared-cookies.js";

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
  /** The options say that the app can renew its tokens. */
  renews: boolean;
  record: PageStorage | undefined;
  /** In an app that uses tokenkeep, `/logout` is more likely a page that calls `logout()`. */
  logsOutByLink: boolean;
}

function routesOf(options: AppOptions, provider: Provider, origins: string[]): AppRoutes {
  const resolve = (name: string, url: string | URL) => checkURL(name, url, origins[0]);
  // A refresh by cookie shows no placeholder that could be caught on its way to the server.
  const given = options.refreshURL ?? (provider.cookie && refreshURLOf(provider));
  const refreshURL = given === undefined ? undefined : resolve("refreshURL", given);
  if (options.logoutURL) {
    return {
      refreshURL,
      logout: { url: resolve("logoutURL", options.logoutURL) },
      logoutOrigins: [],
    };
  }

  const loginURL = provider.traits?.loginURL;
  const givenLogout = provider.traits?.logoutRoute?.();
  const logoutRoute = givenLogout ? toRoute(givenLogout) : undefined;
  const logout = logoutRoute && {
    url: resolve("logout", logoutRoute.url),
    method: logoutRoute.method?.toUpperCase() ?? "POST",
  };
  const others = [refreshURL, loginURL && resolve("login", loginURL)].flatMap((url) =>
    url ? url.origin : [],
  );
  return { refreshURL, logout, logoutOrigins: [...origins, ...others] };
}

export function appFrom(options: AppOptions, provider: Provider, apiURL = options.origin): App {
  const { origin } = checkURL("origin", options.origin);
  const { seed, reply, storage, key = "tokenkeep" } = options;
  const routes = routesOf(options, provider, [origin, new URL(apiURL).origin]);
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
  const renews = !!options.refreshURL || (!storage && !seed && provider.cookie === "refresh");
  const logsOutByLink = provider.cookie === "session" && (!storage || !!options.logoutURL);
  return {
    origin,
    routes,
    seed,
    reply,
    renews,
    logsOutByLink,
    record: storage && { origin, storage, key },
  };
}
