import { type Fetch, globalFetch } from "../http/fetch.js";
import { crossesOrigin, type Hop } from "../http/hop.js";
import { isSafe } from "../http/methods.js";
import { followRedirects, type RedirectPolicy } from "../http/redirects.js";
import { pageURL, targetOf } from "../http/url.js";
import { checkRedirectIsVisible } from "./attach.js";
import type { Call, CallInit } from "./call.js";
import { createStack } from "./middleware.js";
import type { CallOptions, ClientOptions } from "./options.js";
import { withTimeout } from "./timeout.js";

type Layer = (next: Fetch) => Fetch;

/** What an attempt with a token needs on its way. A call without a token has none of it. */
export interface AttemptOptions extends Pick<RedirectPolicy, "secretHeader" | "relocate"> {
  /** Adds the cookies of Node's jar. */
  cookies?: Layer | undefined;
  /** Goes below the middleware, which may have queued the attempt until its token expired. */
  updateToken?: Layer | undefined;
}

/**
 * Sends one attempt through middleware, timeout and `fetch`, and notes its hops in the call.
 * A safe request that needs none of these goes straight to `fetch`, with no hop noted.
 */
export type Transport = (
  call: Call,
  url: string,
  init: CallInit,
  extra: AttemptOptions,
) => Promise<Response>;

export function noteHiddenHops(
  call: Call,
  input: Parameters<Fetch>[0],
  response: Response,
): Response {
  if (response.redirected) {
    call.hops.push({ from: targetOf(input), to: targetOf(response.url || input) });
  }
  return response;
}

function following(call: Call, send: Fetch, { secretHeader, relocate }: AttemptOptions): Fetch {
  const policy = { secretHeader, relocate, onHop: (hop: Hop) => call.hops.push(hop) };
  return (input, init) => followRedirects(send, input, init ?? {}, policy);
}

/** Whether to follow redirects here, though `fetch` could be trusted with the token. */
function needsEachHop(init: CallInit, extra: AttemptOptions): boolean {
  if (isSafe(init) && !extra.relocate) return false;
  // A browser shows no hop, and `fetch` would check `integrity` against the redirect's own body.
  return !pageURL() && !init.integrity;
}

export function createTransport(options: ClientOptions, use: CallOptions["use"]): Transport {
  const { timeout } = options;
  const send = options.fetch ?? globalFetch;
  const stack = createStack(use, withTimeout(send, timeout, false));

  /** The `fetch` below the middleware, which may rebuild a response and so lose `redirected`. */
  function watched(call: Call): Fetch {
    return async (input, init) => noteHiddenHops(call, input, await send(input, init));
  }

  function layered(call: Call, bottom: Fetch, updateToken?: Layer): Fetch {
    const timed = withTimeout(bottom, timeout, !!call.isNative);
    return stack(updateToken && use?.length ? updateToken(timed) : timed);
  }

  /**
   * For a custom header or a jar's cookies, which `fetch` would carry anywhere. Hops are followed
   * above the middleware, so that no middleware can hand the following back to `fetch`.
   */
  async function sendEachHop(call: Call, url: string, init: CallInit, extra: AttemptOptions) {
    const elsewhere = layered(call, watched(call));
    const signed = layered(call, watched(call), extra.updateToken);
    const sameOrigin = extra.cookies?.(signed) ?? signed;
    const eachHop: Fetch = (...hop) =>
      (call.hops.some(crossesOrigin) ? elsewhere : sameOrigin)(...hop);
    const response = await following(call, eachHop, extra)(url, init);
    checkRedirectIsVisible(response, init.redirect);
    return response;
  }

  async function sendLayered(call: Call, url: string, init: CallInit, extra: AttemptOptions) {
    const bottom = needsEachHop(init, extra)
      ? following(call, watched(call), extra)
      : watched(call);
    return layered(call, bottom, extra.updateToken)(url, init);
  }

  return (call, url, init, extra) => {
    call.hops = [];
    const hasSecrets = extra.secretHeader || extra.cookies;
    const isPlainRead = isSafe(init) && !extra.relocate && !use && !(init.timeout ?? timeout);
    if (isPlainRead && !hasSecrets) return send(url, init);
    const sending = (hasSecrets ? sendEachHop : sendLayered)(call, url, init, extra);
    // Middleware that drops `init`, or answers by itself, goes around `watched`.
    return sending.then((response) =>
      call.hops.length ? response : noteHiddenHops(call, url, response),
    );
  };
}
