import { check } from "../checks.js";
import { checkURL, pageURL, parseURL } from "../http/url.js";
import type { ClientOptions } from "./options.js";

/** Not `//host` or `/\host`, and so it stays on the origin that it is resolved against. */
const PLAIN_PATH = /^\/\w/;

/** Where the token may go. */
export function originsOf({ origins, baseURL }: ClientOptions): string[] {
  const expected = "a list of where the token may go, unless there is a `baseURL`";
  if (origins) {
    check(Array.isArray(origins) && origins.length, "origins", expected);
    return origins.map((url) => checkURL("origins", url).origin);
  }
  const base = baseURL || globalThis.location?.href;
  check(base, "origins", expected);
  return [checkURL("baseURL", base).origin];
}

export type IsOurs = (url: string) => boolean;

export function createOriginTest(options: ClientOptions): IsOurs {
  const origins = originsOf(options);
  const prefixes = origins.map((origin) => `${origin}/`);
  return (url) => {
    // Spares most calls the URL parser.
    const absolute = PLAIN_PATH.test(url) ? (pageURL() ?? url) : url;
    if (prefixes.some((prefix) => absolute.startsWith(prefix))) return true;
    const parsed = parseURL(url);
    return !!parsed && origins.includes(parsed.origin) && !parsed.username && !parsed.password;
  };
}
