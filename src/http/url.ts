import { check } from "../checks.js";
import { orUndefined } from "../or-undefined.js";

/** What `fetch` resolves a relative URL against. There is none outside a browser. */
export function pageURL(): string | undefined {
  return globalThis.document?.baseURI ?? globalThis.location?.href;
}

export function parseURL(url: string | URL, base = pageURL()): URL | undefined {
  // React Native's `URL` takes only text.
  return orUndefined(() => new URL(`${url}`, base));
}

/** Where the first argument of `fetch` points. */
export function targetOf(input: string | URL | Request): URL | undefined {
  return parseURL((input as Request).url ?? input);
}

/** As a form spells a value, which differs from `encodeURIComponent`. */
export function formEncode(text: string): string {
  return `${new URLSearchParams({ "": text })}`.slice(1);
}

const PATH = /^\.*\//;

/** A path has no page to resolve against during server rendering, so it is checked again on use. */
export function checkRouteURL(name: string, url: string | URL): void {
  checkURL(name, url, PATH.test(`${url}`) ? (pageURL() ?? "http://page") : undefined);
}

/** Resolves a URL option, which in a browser may be relative. */
export function checkURL(name: string, url: string | URL, base?: string): URL {
  const parsed = (typeof url === "string" || url instanceof URL) && url && parseURL(url, base);
  check(
    parsed && /^https?:/.test(parsed.href) && !parsed.username && !parsed.password,
    name,
    "an http(s) URL with no user in it, and absolute outside a browser",
  );
  return parsed;
}
