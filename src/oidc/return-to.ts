import { parseURL } from "../http/url.js";

/** A path on the app's origin. `given` often comes from a query, so any other place becomes `/`. */
export function pathOnOrigin(given: string | URL): string {
  const url = parseURL(given);
  if (url?.origin !== location.origin || url.protocol !== location.protocol) return "/";
  // `//example.com` is a path here, but a host to whoever follows it.
  return url.pathname.replace(/^\/+/, "/") + url.search + url.hash;
}
