import { inBrowser } from "./traits.js";

/** How much longer a slow route takes, in milliseconds. Several limits in the library are near 2 s. */
const DELAYS = [300, 1200, 2200, 3000, 6000];

const OUTAGE = { status: 503, body: {} };

/** Returns the `fetch` of a page, a worker or a process. */
export function createFetch(world, sender) {
  const { clock, faults, server, history, browser, mix } = world;

  /** The delay is on the way back or, for an odd variant, on the way to the server. */
  function delaysOf({ kind }) {
    const fault = `slow ${kind}`;
    if (!faults.isOn(fault)) return [0, 0];
    const variant = faults.variantOf(fault);
    const delay = DELAYS[variant % DELAYS.length];
    return variant % 2 ? [delay, 0] : [0, delay];
  }

  function toResponse({ status, body, headers, cookie }) {
    // A browser hides this header from scripts.
    const setCookie = cookie && !inBrowser(mix) && { "set-cookie": cookie.line };
    return Response.json(body, { status, headers: { ...headers, ...setCookie } });
  }

  return (url, init = {}) =>
    new Promise((resolve, reject) => {
      const { signal, keepalive, credentials, message, body } = init;
      signal?.throwIfAborted();
      signal?.addEventListener("abort", () => reject(signal.reason));
      const headers = new Headers(init.headers);
      const usesCookies = browser && credentials !== "omit";
      if (usesCookies) headers.set("cookie", browser.cookies.header());
      const request = history.requestSent({
        ...server.parse(url, { headers, body }),
        sender,
        instance: message?.instance ?? sender,
        wantsNewToken: mix.tokenHeader && clock.roll(3) === 0,
      });
      const [toServer, toClient] = delaysOf(request);

      function arrive(reply) {
        // A `keepalive` request outlives its page and its signal, but not the browser.
        const isCancelled = request.isCutOff || (!keepalive && (sender.isDead || signal?.aborted));
        const setsCookie = usesCookies && reply.cookie && !isCancelled;
        if (setsCookie) browser.cookies.set(reply.cookie.line);
        history.responseArrived(request, { setsCookie, isCancelled });
        clock.after(0, sender, () => resolve(toResponse(reply)));
      }

      clock.after(toServer + clock.latency(), undefined, () => {
        const isDown = faults.isOn("outage") && request.kind !== "call";
        const reply = isDown ? OUTAGE : server.answer(request);
        history.requestAnswered(request, reply);
        clock.after(toClient + clock.latency(), undefined, () => arrive(reply));
      });
    });
}
