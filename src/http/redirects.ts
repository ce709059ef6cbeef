import { discard, isStream } from "./body.js";
import type { Fetch } from "./fetch.js";
import { parseURL, targetOf } from "./url.js";

/**
 * Follows redirects only within the request's origin, because `fetch` would carry a body or a
 * custom header to any other. Such a redirect goes to `leave`, or is handed back as the response.
 */
export async function fetchWithinOrigin(
  send: Fetch,
  input: string | URL | Request,
  init: RequestInit,
  leave?: Fetch,
): Promise<Response> {
  if (init.redirect && init.redirect !== "follow") return send(input, init);
  let url = targetOf(input);
  // A browser hides where a redirect leads, but it can enforce the page's own origin itself.
  if (url && url.origin === globalThis.origin) return send(input, { ...init, mode: "same-origin" });
  for (let hops = 0; ; hops++) {
    const response = await send(input, { ...init, redirect: "manual" });
    const { status } = response;
    const location = [301, 302, 303, 307, 308].includes(status) && response.headers.get("location");
    const next = location && parseURL(location, url?.href);
    if (status === 303 || (status < 303 && init.method === "POST")) {
      init = { ...init, method: "GET", body: null };
    }
    const isLeaving = next && next.origin !== url?.origin;
    if (!next || (isLeaving && !leave) || hops > 19 || isStream(init.body)) return response;
    discard(response);
    if (isLeaving && leave) return leave(next.href, init);
    url = next;
    input = next.href;
  }
}
