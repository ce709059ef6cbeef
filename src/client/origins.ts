import { check } from "../checks.js";
import { checkRouteURL, checkURL, pageURL, parseURL } from "../http/url.js";
import type { ClientOptions } from "./options.js";

/** Not `//host` or `/\host`, and so it stays on the origin that it is resolved against. */
const PLAIN_PATH = /^\/\w/;

type Scope = Pick<ClientOptions, "origins" | "baseURL">;

const EXPECTED = "a list of where the token may go, unless there is a `baseURL` or a page";

/** The URLs whose origins the token may go to. They may be paths, which need a page. */
export function scopeOf({ origins, baseURL }: Scope): readonly (string | URL)[] | undefined {
  if (origins) check(Array.isArray(origins) && origins.length, "origins", EXPECTED);
  const urls = origins ?? (baseURL ? [baseURL] : undefined);
  for (const url of urls ?? []) checkRouteURL(origins ? "origins" : "baseURL", url);
  return urls;
}

function originsOf(options: Scope): string[] {
  const page = globalThis.location?.href;
  const urls = scopeOf(options) ?? (page && [page]);
  check(urls, "origins", EXPECTED);
  return urls.map((url) => checkURL(options.origins ? "origins" : "baseURL", url).origin);
}

export type IsOurs = (url: string) => boolean;

/** A module that makes a client is loaded on a server too, so only a call needs the page. */
export function createOriginTest(options: Scope): IsOurs {
  scopeOf(options);
  let origins: string[] | undefined;
  let prefixes: string[] = [];
  return (url) => {
    if (!origins) {
      origins = originsOf(options);
      prefixes = origins.map((origin) => `${origin}/`);
    }
    // Spares most calls the URL parser.
    const absolute = PLAIN_PATH.test(url) ? (pageURL() ?? url) : url;
    if (prefixes.some((prefix) => absolute.startsWith(prefix))) return true;
    const parsed = parseURL(url);
    return !!parsed && origins.includes(parsed.origin) && !parsed.username && !parsed.password;
  };
}
