import { check } from "../../checks.js";
import { isGetOrHead } from "../../http/methods.js";
import type { Success } from "../../providers/outcome.js";
import type { CookieSupport } from "../../providers/provider.js";
import { cookiesOfBrowser } from "./browser-cookie.js";
import { createKeeper } from "./cookie-keeper.js";
import { cookiesIn, endOfCookie, endOfLoginCookie, type StoredCookie } from "./stored-cookie.js";

/** The part of tough-cookie's `CookieJar` that is used. */
export interface CookieJarClass {
  deserializeSync(serialized: string): {
    getCookieStringSync(url: string): string;
    setCookieSync(cookie: string, url: string, options: { ignoreError: boolean }): unknown;
    serializeSync(): { cookies: { value?: string }[] } | undefined;
  };
}

const EXPIRES = /;\s*expires=(?<date>[^;]+)/i;
const MAX_AGE = /;\s*max-age=/i;

/** `Expires` is on the server's clock, so as in a browser it counts from the response's `Date`. */
function withMaxAge(line: string, date: string | null): string {
  const life = Date.parse(EXPIRES.exec(line)?.groups?.date ?? "") - Date.parse(date ?? "");
  return Number.isNaN(life) || MAX_AGE.test(line) ? line : `${line}; Max-Age=${life / 1000}`;
}

/** tough-cookie would count `Max-Age` from each use, and not from when the cookie was set. */
function withFixedEnd(cookie: StoredCookie): StoredCookie {
  const { maxAge, ...rest } = cookie;
  if (maxAge === undefined) return cookie;
  const end = new Date(Math.max(endOfCookie(cookie), 0));
  return { ...rest, expires: Number.isNaN(end.getTime()) ? undefined : end.toISOString() };
}

/** A server that checks for cross-site requests looks for these, which a page's own requests have. */
function addOrigin(headers: Headers, url: string, method: string | undefined): void {
  const origin = headers.get("origin") ?? new URL(url).origin;
  if (!isGetOrHead({ method })) headers.set("origin", origin);
  if (!headers.has("referer")) headers.set("referer", `${origin}/`);
}

function withExpiry(success: Success): Success {
  const { tokenResponse, cookies } = success;
  const { lifetime, instant } = tokenResponse.expiry;
  if (tokenResponse.access || lifetime || instant) return success;
  const expiry = { instant: endOfLoginCookie(cookies) };
  return { ...success, tokenResponse: { ...tokenResponse, expiry } };
}

/**
 * Stores the server's cookies with the tokens, and sends them as a browser would.
 * tough-cookie is passed in, so that those who need no cookies need not install it.
 *
 * @example
 * import { CookieJar } from "tough-cookie";
 * createSession({ provider, storage, cookies: cookieSupport(CookieJar) });
 */
export function cookieSupport(CookieJar: CookieJarClass): CookieSupport {
  check(CookieJar?.deserializeSync, "cookieSupport", "given tough-cookie's `CookieJar` class");
  const open = (cookies: unknown[] = []) => CookieJar.deserializeSync(JSON.stringify({ cookies }));

  const wrap: CookieSupport["wrap"] = (send, jar) => async (input, init) => {
    if (init?.credentials === "omit") return send(input, init);
    const request = input instanceof Request ? input : undefined;
    const url = request?.url ?? `${input}`;
    const headers = new Headers(init?.headers ?? request?.headers);
    const cookie = [headers.get("cookie"), open(jar.cookies).getCookieStringSync(url)];
    if (cookie[1]) headers.set("cookie", cookie.filter(Boolean).join("; "));
    const method = init?.method ?? request?.method;
    if (init?.credentials === "include") addOrigin(headers, url, method);

    const response = await send(input, { ...init, headers });
    const received = response.headers.getSetCookie();
    if (!received.length) return response;
    const updated = open(jar.cookies);
    for (const line of received) {
      const relative = withMaxAge(line, response.headers.get("date"));
      updated.setCookieSync(relative, response.url || url, { ignoreError: true });
    }
    // RFC 6265 §5.3: a cookie that has expired is removed.
    jar.cookies = cookiesIn(updated.serializeSync()?.cookies)
      .filter((it) => endOfCookie(it) > Date.now())
      .map(withFixedEnd);
    return response;
  };
  return { wrap, traits: { withExpiry, cookiesOfBrowser, createKeeper } };
}
