import { check, checkHeadersEarly } from "../checks.js";
import { checkRouteURL } from "../http/url.js";
import type { Csrf, CsrfGuard } from "../providers/csrf-guard.js";
import { storeToken, withCsrfHeader } from "./calls.js";
import { afterLogin, sendRoute } from "./provider-requests.js";
import { type CsrfOptions, createCsrfToken } from "./token.js";

/**
 * Sends the CSRF token that a cookie session's server wants, from the provider and from clients.
 *
 * @example
 * endpoints({
 *   login: "/login",
 *   cookieOnly: true,
 *   csrf: csrf({ from: "/sanctum/csrf-cookie", cookie: "XSRF-TOKEN", header: "X-XSRF-TOKEN" }),
 * })
 */
export function csrf(options: CsrfOptions): Csrf {
  check(options?.from || options?.cookie, "csrf", "given `from` or `cookie`");
  const { from, cookie, field, header = field ? undefined : "X-CSRF-Token" } = options;
  if (from) checkRouteURL("csrf.from", from);
  for (const [name, value] of Object.entries({ cookie, header, field })) {
    check(value === undefined || (value && typeof value === "string"), `csrf.${name}`, "a name");
  }
  if (header) checkHeadersEarly("csrf.header", [[header, ""]]);
  const token = createCsrfToken({ from, cookie, header, field });
  const guard: CsrfGuard = {
    sendRoute: (...args) => sendRoute(token, ...args),
    afterLogin: (...args) => afterLogin(token, ...args),
    wrap: (...args) => withCsrfHeader(token, ...args),
    keep: storeToken,
  };
  return { kind: "csrf", guard };
}
