import type { Fetch } from "../http/fetch.js";
import { crossesOrigin } from "../http/hop.js";
import type { CookieSupport } from "../providers/provider.js";
import type { State } from "../record/state.js";
import type { Attacher } from "./attach.js";
import type { Call, CallInit } from "./call.js";
import type { IsOurs } from "./origins.js";
import { hideInError, hideInResponse, withoutToken, withToken } from "./query-token.js";
import type { Escort, Wire } from "./wire.js";

export interface Sender {
  wire: Wire;
  attacher: Attacher;
  isOurs: IsOurs;
  cookies: CookieSupport | undefined;
}

/** Sends a call once, with the token of `first`, or with a newer one if middleware held it up. */
export function attempt(sender: Sender, call: Call, first: State): Promise<Response> {
  const { wire, attacher, isOurs, cookies } = sender;
  const { query } = attacher;
  const { findings } = call;
  findings.sentWith = first;
  const token = () => findings.sentWith?.tokens?.access_token;

  function freshen(next: Fetch): Fetch {
    return async (url, init) => {
      if (typeof url !== "string" || !isOurs(url)) return next(url, init);
      findings.sentWith = call.ticket.ready() ?? (await call.ticket.obtain());
      if (findings.sentWith === first) return next(url, init);
      return next(...attacher.sign(url, init as CallInit, token()));
    };
  }

  /** A token in the query follows redirects as one in a header does: until they leave the origin. */
  function relocate(to: URL): string {
    const value = token();
    if (!query || !value) return to.href;
    if (!call.hops.some(crossesOrigin)) {
      return to.searchParams.has(query) ? to.href : withToken(to, query, value);
    }
    return isOurs(to.href) ? to.href : withoutToken(to, query, value);
  }

  const escort: Escort = {
    freshen,
    secretHeader: attacher.customHeader,
    relocate: query ? relocate : undefined,
    cookies: cookies && ((next) => cookies.wrap(next, findings.extras ?? {})),
  };
  const [url, init] = attacher.sign(call.url, call.init, token());
  const sending = wire(call, url, init, escort);
  if (!query) return sending;
  return sending.then(
    (response) => hideInResponse(response, query, token()),
    (thrown) => Promise.reject(hideInError(thrown, query, token())),
  );
}
