import type { BrowserContext } from "@playwright/test";
import type { Jar } from "../providers/provider.js";

/** A cookie as tough-cookie stores it. */
interface StoredCookie {
  key: string;
  value?: string;
  domain: string;
  path?: string;
  hostOnly?: boolean;
  httpOnly?: boolean;
  secure?: boolean;
  sameSite?: string;
}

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
  return ((jar.cookies ?? []) as StoredCookie[])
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
