import { check, checkHeadersEarly } from "../checks.js";
import { parseURL } from "../http/url.js";
import type { Provider } from "../providers/provider.js";
import type { CallInit } from "./call.js";
import type { Attach } from "./options.js";
import { addQueryToken } from "./query-token.js";

/** Where the token goes in a request. */
export interface Attacher {
  /** The header that a caller may have set, and that is then left alone. */
  header: string;
  /** That header, if it is one that `fetch` would carry along a redirect to any origin. */
  customHeader: string | undefined;
  /** The query parameter, if the token goes there and not in a header. */
  query: string | undefined;
  /** Puts the token into a copy of a request, in place of any earlier one. */
  sign(url: string, init: CallInit, token: string | undefined): [string, CallInit];
}

/** The constructor is slow to copy a `Headers`. Middleware may have put any other form in its place. */
function copyHeaders(headers: HeadersInit): Headers {
  if (!(headers instanceof Headers)) return new Headers(headers);
  const copy = new Headers();
  headers.forEach((value, name) => {
    copy.append(name, value);
  });
  return copy;
}

/** Checks the `attach` option, and fills in its defaults. */
export function placementOf(attach: Attach | undefined) {
  const given: { query?: string; header?: string; scheme?: string | undefined } = attach ?? {};
  const { query, header = "Authorization" } = given;
  const namesHeader = "header" in Object(attach);
  check(!attach || (query ? !namesHeader : namesHeader), "attach", "{ header } or { query }");
  checkHeadersEarly("attach", [[header, given.scheme ?? ""]]);
  const isStandard = header.toLowerCase() === "authorization";
  const scheme = given.scheme ?? (isStandard ? "Bearer" : "");
  return { header, isStandard, prefix: scheme ? `${scheme} ` : "", query };
}

/** A browser hides where a redirect leads, so one cannot be followed with a token that it would carry along. */
export function checkRedirectIsVisible(
  { type }: Response,
  mode: RequestRedirect | undefined,
): void {
  const isHidden = type === "opaqueredirect" && mode !== "manual";
  check(!isHidden, "attach", "`Authorization` for a browser to follow this redirect safely");
}

export function createAttacher(attach: Attach | undefined, provider: Provider): Attacher {
  const { header, isStandard, prefix, query } = placementOf(attach);
  return {
    header,
    customHeader: isStandard ? undefined : header,
    query,
    sign(url, original, token) {
      const init = { ...original, headers: copyHeaders(original.headers) };
      if (provider.cookie === "session" && init.credentials !== "omit") {
        init.credentials = "include";
      }
      if (!token) return [url, init];
      if (query) return [addQueryToken(parseURL(url) as URL, query, token), init];
      init.headers.set(header, prefix + token);
      return [url, init];
    },
  };
}
