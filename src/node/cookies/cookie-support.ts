import { check } from "../../checks.js";
import type { CookieSupport } from "../../providers/provider.js";

/** The part of tough-cookie's `CookieJar` that is used. */
export interface CookieJarClass {
  deserializeSync(serialized: string): {
    getCookieStringSync(url: string): string;
    setCookieSync(cookie: string, url: string, options: { ignoreError: boolean }): unknown;
    serializeSync(): { cookies: { value?: string }[] } | undefined;
  };
}

/** RFC 6265 §5.3: a cookie that has expired is removed. tough-cookie does so only when asked for it. */
function isDeletion(cookie: object): boolean {
  const { maxAge, expires } = cookie as { maxAge?: number | string; expires?: string };
  return maxAge === undefined ? Date.parse(`${expires}`) <= Date.now() : Number(maxAge) <= 0;
}

/**
 * Stores the cookies that login and refresh set with the tokens, and sends them as a browser would.
 * tough-cookie is passed in, so that those who need no cookies need not install it.
 *
 * @example
 * import { CookieJar } from "tough-cookie";
 * createSession({ provider, storage, cookies: cookieSupport(CookieJar) });
 */
export function cookieSupport(CookieJar: CookieJarClass): CookieSupport {
  check(CookieJar?.deserializeSync, "cookieSupport", "given tough-cookie's `CookieJar` class");
  const open = (cookies: unknown[] = []) => CookieJar.deserializeSync(JSON.stringify({ cookies }));

  return {
    wrap: (send, jar) => async (input, init) => {
      if (init?.credentials === "omit") return send(input, init);
      const request = input instanceof Request ? input : undefined;
      const url = request?.url ?? `${input}`;
      const headers = new Headers(init?.headers ?? request?.headers);
      const cookie = [headers.get("cookie"), open(jar.cookies).getCookieStringSync(url)];
      if (cookie[1]) headers.set("cookie", cookie.filter(Boolean).join("; "));

      const response = await send(input, { ...init, headers });
      const received = response.headers.getSetCookie();
      if (received.length) {
        const updated = open(jar.cookies);
        for (const line of received)
          updated.setCookieSync(line, response.url || url, { ignoreError: true });
        jar.cookies = updated.serializeSync()?.cookies.filter((it) => !isDeletion(it));
      }
      return response;
    },
  };
}
