import { cookiesIn, endOfCookie, type StoredCookie } from "../node/cookies/stored-cookie.js";
import type { Jar, Provider } from "../providers/provider.js";
import { refreshIsUserRoute } from "../providers/traits.js";

/** `refresh_token`, `jwt-refresh`, `rt`, `app.rt` */
const REFRESH_COOKIE = /refresh|(^|[\W_])r_?t(oken)?($|[\W_])/i;

/** The provider's own refresh route, if it has one. */
export function refreshURLOf(provider: Provider): URL | undefined {
  const { cookieURL } = provider.traits ?? {};
  const hasRoute = provider.refresh && !refreshIsUserRoute(provider);
  return hasRoute && cookieURL ? new URL(cookieURL) : undefined;
}

/** The broker's cookies that a test needs for its calls. One that may be the refresh token is left out. */
export function cookiesToShare(
  jar: Jar,
  provider: Provider,
  refreshPath = refreshURLOf(provider)?.pathname,
): StoredCookie[] {
  function mayBeRefreshToken({ key, path = "/", httpOnly }: StoredCookie): boolean {
    if (refreshPath !== undefined && !refreshPath.startsWith(path)) return false;
    if (path === refreshPath || REFRESH_COOKIE.test(key)) return true;
    return provider.cookie === "refresh" && !!httpOnly;
  }
  return cookiesIn(jar.cookies).filter(
    (cookie) => endOfCookie(cookie) > Date.now() && !mayBeRefreshToken(cookie),
  );
}
