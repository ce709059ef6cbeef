// How a message's request is sent, by the worker or else by the page itself.
import { cacheResponse, lookUp, markReleased, onRelease } from "./cache.js";
import type { Message, PlainResponse, Result } from "./message.js";

export type Send = (signal: AbortSignal) => Promise<Response>;

/** This is longer than a page waits by default, so that a reply which is late for it is not lost. */
const LEAST_TIMEOUT = 60_000;

async function toPlain(response: Response): Promise<PlainResponse> {
  const { status, headers, url, redirected } = response;
  const body = await response.arrayBuffer();
  return { status, headers: [...headers], body, url, redirected, at: Date.now() };
}

async function sendInTime(message: Message, send: Send, stop: AbortController): Promise<Result> {
  const timeout = Math.max(LEAST_TIMEOUT, message.until - message.since);
  const timer = setTimeout(() => stop.abort(), timeout);
  try {
    return { response: await toPlain(await send(stop.signal)) };
  } catch (thrown) {
    return { error: `${(thrown as Error)?.message ?? thrown}` };
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Under the message's lock, gives the cached reply, or else sends the request and caches a successful
 * reply. It gives nothing if somebody else has sent this very message. It rejects only before it sends.
 */
export async function sendOnce(
  message: Message,
  send: Send,
  onResult: (result: Result) => void,
): Promise<void> {
  // A reply that nobody wants any more must not set its cookie over a newer login's.
  const stop = new AbortController();
  let isReleased = false;
  const stopListening = onRelease(message.key, () => {
    isReleased = true;
    stop.abort();
  });

  async function underLock(): Promise<unknown> {
    const found = await lookUp(message);
    if (found === "sent") return;
    if (found === "too-late") return onResult({ error: "the request is no longer wanted" });
    if (found !== "send") return onResult({ response: found });

    const result = await sendInTime(message, send, stop);
    // The page need not wait for the cache. Whoever asks next does, since the lock is still held.
    onResult(result);
    // The marker of the page that released the key may come too late for the next try of this request.
    if (isReleased) return markReleased(message.key).catch(() => {});
    if (!message.parks || "error" in result) return;
    const { status } = result.response;
    if (status >= 200 && status <= 299)
      await cacheResponse(message, result.response).catch(() => {});
  }

  try {
    await navigator.locks.request(message.lock, underLock);
  } finally {
    stopListening();
  }
}
