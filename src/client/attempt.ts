import type { Fetch } from "../http/fetch.js";
import { crossesOrigin } from "../http/hop.js";
import type { State } from "../record/state.js";
import type { Context } from "../session/context.js";
import type { Attacher } from "./attach.js";
import type { Call, CallInit } from "./call.js";
import type { IsOurs } from "./origins.js";
import { addQueryToken, hideInError, hideInResponse, removeQueryToken } from "./query-token.js";
import type { AttemptOptions, Transport } from "./transport.js";

export interface Sender {
  transport: Transport;
  attacher: Attacher;
  isOurs: IsOurs;
  context: Context;
}

/** Sends a call once, with the token of `first`, or with a newer one if middleware held it up. */
export function attempt(sender: Sender, call: Call, first: State): Promise<Response> {
  const { transport, attacher, isOurs } = sender;
  const { cookies, tokens } = sender.context;
  const { query } = attacher;
  call.sentWith = first;
  const token = () => call.sentWith?.tokens?.access_token;

  function updateToken(next: Fetch): Fetch {
    return async (url, init) => {
      if (typeof url !== "string" || !isOurs(url)) return next(url, init);
      call.sentWith = tokens.ifReady(call) ?? (await tokens.get(call));
      if (call.sentWith === first) return next(url, init);
      return next(...attacher.sign(url, init as CallInit, token()));
    };
  }

  /** A token in the query follows redirects as one in a header does: until they leave the origin. */
  function relocate(to: URL): string {
    const value = token();
    if (!query || !value) return to.href;
    if (!call.hops.some(crossesOrigin)) {
      return to.searchParams.has(query) ? to.href : addQueryToken(to, query, value);
    }
    return isOurs(to.href) ? to.href : removeQueryToken(to, query, value);
  }

  const extra: AttemptOptions = {
    updateToken,
    secretHeader: attacher.customHeader,
    relocate: query ? relocate : undefined,
    cookies: cookies && ((next) => cookies.wrap(next, call.extras ?? {})),
  };
  const [url, init] = attacher.sign(call.url, call.init, token());
  const sending = transport(call, url, init, extra);
  if (!query) return sending;
  return sending.then(
    (response) => hideInResponse(response, query, token()),
    (thrown) => Promise.reject(hideInError(thrown, query, token())),
  );
}
