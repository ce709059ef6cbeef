import type { BrowserContext } from "@playwright/test";
import { cookiesIn } from "../node/cookies/stored-cookie.js";
import type { Jar } from "../providers/provider.js";

export type PageCookie = Parameters<BrowserContext["addCookies"]>[0][number];

const SAME_SITE: Record<string, PageCookie["sameSite"]> = {
  strict: "Strict",
  lax: "Lax",
  none: "None",
};

/** The lender's cookies that a page needs for its calls. One that may be the refresh token stays. */
export function cookiesToLend(
  jar: Jar,
  refreshPath: string,
  isRefreshCookie: boolean,
): PageCookie[] {
  return cookiesIn(jar.cookies)
    .filter(({ key, path = "/", httpOnly }) => {
      if (!refreshPath.startsWith(path)) return true;
      return !(path === refreshPath || /refresh/i.test(key) || (isRefreshCookie && httpOnly));
    })
    .map(({ key, value = "", domain, path = "/", hostOnly, httpOnly, secure, sameSite }) => ({
      name: key,
      value,
      domain: hostOnly ? domain : `.${domain}`,
      path,
      httpOnly: !!httpOnly,
      secure: !!secure,
      sameSite: SAME_SITE[sameSite ?? "lax"],
    }));
}
