import { check } from "../checks.js";
import { type Fetch, globalFetch } from "../http/fetch.js";
import { crossesOrigin, type Hop } from "../http/hop.js";
import { isSafe } from "../http/methods.js";
import { followRedirects, type RedirectPolicy } from "../http/redirects.js";
import { pageURL, targetOf } from "../http/url.js";
import type { Call, CallInit } from "./call.js";
import { createStack } from "./middleware.js";
import type { CallOptions, ClientOptions } from "./options.js";
import { withTimeout } from "./timeout.js";

type Layer = (next: Fetch) => Fetch;

/** What an attempt with a token needs on its way. A bare call has none of it. */
export interface Escort extends Pick<RedirectPolicy, "secretHeader" | "relocate"> {
  /** Adds the cookies of Node's jar. */
  cookies?: Layer | undefined;
  /** Goes below the middleware, which may have queued the attempt until its token expired. */
  freshen?: Layer | undefined;
}

/**
 * Sends one attempt through middleware, timeout and transport, and notes its hops in the call.
 * A safe request that needs none of these goes straight to the transport, with no hop noted.
 */
export type Wire = (call: Call, url: string, init: CallInit, escort: Escort) => Promise<Response>;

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

function following(call: Call, send: Fetch, { secretHeader, relocate }: Escort): Fetch {
  const policy = { secretHeader, relocate, onHop: (hop: Hop) => call.hops.push(hop) };
  return (input, init) => followRedirects(send, input, init ?? {}, policy);
}

/** Whether to follow redirects here, though the transport could be trusted with the token. */
function needsEachHop(init: CallInit, escort: Escort): boolean {
  if (isSafe(init) && !escort.relocate) return false;
  // A browser shows no hop, and `fetch` would check `integrity` against the redirect's own body.
  return !pageURL() && !init.integrity;
}

export function createWire(options: ClientOptions, use: CallOptions["use"]): Wire {
  const { timeout } = options;
  const transport = options.fetch ?? globalFetch;
  const stack = createStack(use, withTimeout(transport, timeout, false));

  /** The transport below the middleware, which may rebuild a response and so lose `redirected`. */
  function watched(call: Call): Fetch {
    return async (input, init) => noteHiddenHops(call, input, await transport(input, init));
  }

  function layered(call: Call, bottom: Fetch, freshen?: Layer): Fetch {
    const timed = withTimeout(bottom, timeout, call.isNative);
    return stack(freshen && use?.length ? freshen(timed) : timed);
  }

  /**
   * For a custom header or a jar's cookies, which `fetch` would carry anywhere. Hops are followed
   * above the middleware, so that no middleware can hand the following back to `fetch`.
   */
  async function sendConfined(call: Call, url: string, init: CallInit, escort: Escort) {
    const abroad = layered(call, watched(call));
    const signed = layered(call, watched(call), escort.freshen);
    const atHome = escort.cookies?.(signed) ?? signed;
    const eachHop: Fetch = (...hop) => (call.hops.some(crossesOrigin) ? abroad : atHome)(...hop);
    const response = await following(call, eachHop, escort)(url, init);
    const isHidden = response.type === "opaqueredirect" && init.redirect !== "manual";
    check(!isHidden, "attach", "`Authorization` for a browser to follow this redirect safely");
    return response;
  }

  async function sendLayered(call: Call, url: string, init: CallInit, escort: Escort) {
    const bottom = needsEachHop(init, escort)
      ? following(call, watched(call), escort)
      : watched(call);
    return layered(call, bottom, escort.freshen)(url, init);
  }

  return (call, url, init, escort) => {
    call.hops = [];
    const isConfined = escort.secretHeader || escort.cookies;
    const isPlainRead = isSafe(init) && !escort.relocate && !use && !(init.timeout ?? timeout);
    if (isPlainRead && !isConfined) return transport(url, init);
    const sending = (isConfined ? sendConfined : sendLayered)(call, url, init, escort);
    // Middleware that drops `init`, or answers by itself, goes around `watched`.
    return sending.then((response) =>
      call.hops.length ? response : noteHiddenHops(call, url, response),
    );
  };
}
