// The `fetch` that a provider is given when its refresh goes through the courier.
import type { Fetch } from "../http/fetch.js";
import { relabel } from "../http/response.js";
import { randomId } from "../random-id.js";
import { COURIER_TAG } from "../session/refresh/courier.js";
import type { Transport } from "../session/requests/token-request.js";
import { abortable, ignore, sleep, within } from "../wait.js";
import { discard } from "./cache.js";
import { type Dispatcher, dispatch } from "./dispatch.js";
import type { Message, PlainResponse } from "./message.js";

/** What all the requests of one refresh have in common. */
export type CommonFields = Omit<Message, "tag" | "id" | "step" | "url" | "init">;

interface Host extends Dispatcher {
  log(line: string): void;
  /** The clean-up at the page's start, which makes an old entry usable for the worker again. */
  firstCleanUp: Promise<unknown> | undefined;
}

const CACHE_WAIT = 2000;

async function toPlainRequest(request: Request): Promise<Pick<Message, "url" | "init">> {
  const { url, method, headers, credentials, mode, redirect, cache, referrerPolicy } = request;
  const body = method === "GET" || method === "HEAD" ? undefined : await request.arrayBuffer();
  const options = { credentials, mode, redirect, cache, referrerPolicy };
  return { url, init: { ...options, method, headers: [...headers], body } };
}

function toResponse({ status, headers, body, url, redirected }: PlainResponse): Response {
  // A 204 may have no body at all. Status 0 is a redirect that the browser hides, and no
  // `Response` can be made with it.
  const response = new Response(body.byteLength ? body : null, { status: status || 502, headers });
  return relabel(response, { status, url, redirected });
}

/** For one try. A provider may make several requests in it, and the next try makes the same. */
export function openTransport(common: CommonFields, pageFetch: Fetch, host: Host): Transport {
  const steps: string[] = [];
  let oldest: number | undefined;

  /** Not by its query or body, which may hold a secret or a nonce. */
  function nameStep({ method, url }: Request): string {
    const { origin, pathname } = new URL(url);
    const target = `${method} ${origin}${pathname} `;
    const step = target + steps.filter((earlier) => earlier.startsWith(target)).length;
    steps.push(step);
    return step;
  }

  const fetch: Fetch = async (input, init) => {
    const request = new Request(input instanceof Request ? input.clone() : input, init);
    const step = nameStep(request);
    const message = {
      ...common,
      ...(await toPlainRequest(request)),
      tag: COURIER_TAG,
      id: randomId(),
      step,
    } as const;
    // The caller's signal ends only its wait: a reply that comes after a timeout is still cached.
    const fromPage = (signal: AbortSignal) => pageFetch(input, { ...init, signal });
    await sleep(CACHE_WAIT, init?.signal, host.firstCleanUp);
    const postedAt = Date.now();
    const sending = dispatch(message, fromPage, host, init?.signal);
    const result = await abortable(sending, init?.signal);
    if (!result) return pageFetch(input, init);
    if ("error" in result) throw new TypeError(result.error);
    // A request that failed and is made again is the same step: the next page may need one try only.
    const { status } = result.response;
    if (status < 200 || status > 299) steps.splice(steps.indexOf(step), 1, "");
    if (result.response.at < postedAt) host.log("using a cached reply, in place of a new request.");
    oldest = Math.min(oldest ?? Infinity, result.response.at);
    return toResponse(result.response);
  };

  return {
    fetch,
    receivedAt: () => oldest,
    async discard() {
      // An earlier request of the try may have used up the token, and then its reply must stay.
      const failed = steps.filter((step) => step === steps.at(-1) || step.startsWith("GET "));
      const underLock = (signal: AbortSignal) =>
        navigator.locks.request(common.lock, { signal }, () => discard(common.key, failed));
      await within(CACHE_WAIT, underLock).catch(ignore);
    },
  };
}
