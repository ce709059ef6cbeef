import { cookiesIn, endOfCookie, type StoredCookie } from "../node/cookies/stored-cookie.js";
import type { Jar, Provider } from "../providers/provider.js";
import { providerTraits } from "../providers/traits.js";

/** The path of the provider's own refresh route, if it has one. */
function refreshPathOf(provider: Provider): string | undefined {
  const { askUser, cookieURL } = providerTraits.of(provider) ?? {};
  const hasRoute = provider.refresh && provider.refresh !== askUser;
  return hasRoute && cookieURL ? new URL(cookieURL).pathname : undefined;
}

/** The lender's cookies that a borrower needs for its calls. One that may be the refresh token stays. */
export function cookiesToLend(
  jar: Jar,
  provider: Provider,
  refreshPath = refreshPathOf(provider),
): StoredCookie[] {
  function mayBeRefreshToken({ key, path = "/", httpOnly }: StoredCookie): boolean {
    if (refreshPath !== undefined && !refreshPath.startsWith(path)) return false;
    if (path === refreshPath || /refresh/i.test(key)) return true;
    return provider.cookie === "refresh" && !!httpOnly;
  }
  return cookiesIn(jar.cookies).filter(
    (cookie) => endOfCookie(cookie) > Date.now() && !mayBeRefreshToken(cookie),
  );
}
