import { parseURL } from "../http/url.js";

/** Where the sign-in began whose answer this page came with. */
let interrupted: { path: string; callback: string } | undefined;

export function noteCallback(returnTo: string): void {
  interrupted = { path: returnTo, callback: location.href };
}

/** This page, unless that is the callback of a sign-in which is now being tried again. */
export function defaultReturnTo(): string {
  return interrupted?.callback === location.href ? interrupted.path : location.href;
}

/** A path on the app's origin. `given` often comes from a query, so any other place becomes `/`. */
export function pathOnOrigin(given: string | URL): string {
  const url = parseURL(given);
  if (url?.origin !== location.origin || url.protocol !== location.protocol) return "/";
  // `//example.com` is a path here, but a host to whoever follows it.
  return url.pathname.replace(/^\/+/, "/") + url.search + url.hash;
}
