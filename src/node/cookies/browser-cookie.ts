// Cookies as Playwright and Puppeteer spell them, to and from the stored form.
import type { StoredCookie } from "./stored-cookie.js";

export interface BrowserCookie {
  name: string;
  value: string;
  /** A leading dot lets it go to subdomains too. */
  domain: string;
  path: string;
  /** Unix seconds, or -1 for as long as the browser is open. */
  expires?: number;
  httpOnly: boolean;
  secure: boolean;
  sameSite: "Strict" | "Lax" | "None" | undefined;
}

const SAME_SITE: Record<string, BrowserCookie["sameSite"]> = {
  strict: "Strict",
  lax: "Lax",
  none: "None",
};

export function toBrowserCookie(cookie: StoredCookie): BrowserCookie {
  const { key, value = "", domain, path = "/", hostOnly, httpOnly, secure, sameSite } = cookie;
  return {
    name: key,
    value,
    domain: hostOnly ? domain : `.${domain}`,
    path,
    httpOnly: !!httpOnly,
    secure: !!secure,
    sameSite: SAME_SITE[sameSite ?? "lax"],
  };
}

function toStoredCookie(cookie: BrowserCookie): StoredCookie {
  const { name, value, domain, path = "/", expires = -1, httpOnly, secure, sameSite } = cookie;
  const hostOnly = !domain.startsWith(".");
  return {
    ...{ key: name, value, path, hostOnly, httpOnly, secure },
    domain: hostOnly ? domain : domain.slice(1),
    sameSite: sameSite?.toLowerCase(),
    expires: expires > 0 ? new Date(expires * 1000).toISOString() : undefined,
  };
}

function isBrowserCookie(value: unknown): value is BrowserCookie {
  const cookie = Object(value) as BrowserCookie;
  return [cookie.name, cookie.value, cookie.domain].every((it) => typeof it === "string");
}

/** Those of `{ cookies: await context.cookies() }`. */
export function cookiesOfBrowser(result: unknown): StoredCookie[] | undefined {
  const { cookies } = Object(result) as { cookies?: unknown };
  const isList = Array.isArray(cookies) && cookies.every(isBrowserCookie);
  return isList ? cookies.map(toStoredCookie) : undefined;
}
