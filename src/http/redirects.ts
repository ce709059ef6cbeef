import { discard } from "./body.js";
import type { Fetch } from "./fetch.js";
import {
  crossesOrigin,
  faultOf,
  type Hop,
  locationOf,
  requestAfter,
  resolveLocation,
} from "./hop.js";
import { unpack } from "./request.js";
import { relabel } from "./response.js";
import { targetOf } from "./url.js";

export interface RedirectPolicy {
  /** A redirect that leaves the origin, or cannot be followed, is handed back as the response. */
  staysInOrigin?: boolean;
  /** Dropped at another origin, as `Authorization` is. */
  secretHeader?: string | undefined;
  /** Told of each hop before it is taken. */
  onHop?(hop: Hop): void;
  /** The URL to ask, in place of the one that the server named. */
  relocate?: ((to: URL) => string) | undefined;
}

/**
 * Follows redirects as `fetch` does, but one at a time. A browser does not allow that: there it
 * follows within the page's own origin, and elsewhere gives the browser's `opaqueredirect`.
 */
export async function followRedirects(
  send: Fetch,
  input: string | URL | Request,
  given: RequestInit,
  policy: RedirectPolicy,
): Promise<Response> {
  const isRequest = input instanceof Request;
  const mode = given.redirect ?? (isRequest ? input.redirect : undefined) ?? "follow";
  if (mode !== "follow") return send(input, given);
  const { origin } = globalThis;
  if (origin && origin === targetOf(input)?.origin) {
    return send(input, { ...given, mode: "same-origin" });
  }

  let url = isRequest ? input.url : input;
  let init = isRequest ? await unpack(input, given) : given;
  for (let count = 0; ; count++) {
    const response = await send(url, { ...init, redirect: "manual" });
    const last = () =>
      count ? relabel(response, { redirected: true, url: response.url || `${url}` }) : response;
    const location = locationOf(response);
    if (location === null) return last();

    const from = targetOf(url);
    const hop = { from, to: resolveLocation(location, from), status: response.status };
    const fault = faultOf(hop, init, count);
    if (policy.staysInOrigin && (fault || crossesOrigin(hop))) return last();
    discard(response);
    policy.onHop?.(hop);
    if (fault || !hop.to) throw new TypeError(`A redirect cannot be followed: ${fault}.`);
    init = requestAfter(hop, init, policy.secretHeader);
    url = policy.relocate?.(hop.to) ?? hop.to.href;
  }
}

/** For token requests, whose body and headers `fetch` would carry to any origin. */
export function fetchWithinOrigin(
  send: Fetch,
  input: string | URL | Request,
  init: RequestInit,
): Promise<Response> {
  return followRedirects(send, input, init, { staysInOrigin: true });
}
