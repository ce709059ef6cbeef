// How a parcel is sent, by the worker or else by the page itself.
import type { Parcel, PlainResponse, Result } from "./parcel.js";
import { admit, markReleased, onRelease, park } from "./parking.js";

export type Send = (signal: AbortSignal) => Promise<Response>;

/** Longer than a page waits by default, so that a reply which is late for it is not lost. */
const LEAST_PATIENCE = 60_000;

async function toPlain(response: Response): Promise<PlainResponse> {
  const { status, headers, url, redirected } = response;
  const body = await response.arrayBuffer();
  return { status, headers: [...headers], body, url, redirected, at: Date.now() };
}

async function sendOnce(parcel: Parcel, send: Send, stop: AbortController): Promise<Result> {
  const patience = Math.max(LEAST_PATIENCE, parcel.until - parcel.since);
  const timer = setTimeout(() => stop.abort(), patience);
  try {
    return { response: await toPlain(await send(stop.signal)) };
  } catch (thrown) {
    return { error: `${(thrown as Error)?.message ?? thrown}` };
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Under the parcel's lock, gives the parked reply, or else sends the request and parks a successful
 * reply. It gives nothing if another has sent this very parcel. It rejects only before any send.
 */
export async function carry(
  parcel: Parcel,
  send: Send,
  onResult: (result: Result) => void,
): Promise<void> {
  // A reply that nobody wants any more must not set its cookie over a newer login's.
  const stop = new AbortController();
  let isReleased = false;
  const stopListening = onRelease(parcel.key, () => {
    isReleased = true;
    stop.abort();
  });

  async function underLock(): Promise<void> {
    const admission = await admit(parcel);
    if (admission === "sent") return;
    if (admission === "too-late") return onResult({ error: "the request is no longer wanted" });
    if (admission !== "send") return onResult({ response: admission });

    const result = await sendOnce(parcel, send, stop);
    // The page need not wait for the parking. Whoever asks next does, as the lock is still held.
    onResult(result);
    // The releasing page's own marker may come too late for the next try of this request.
    if (isReleased) return markReleased([parcel.key]).catch(() => {});
    if (!parcel.parks || "error" in result) return;
    const { status } = result.response;
    if (status >= 200 && status <= 299) await park(parcel, result.response).catch(() => {});
  }

  try {
    await navigator.locks.request(parcel.lock, underLock);
  } finally {
    stopListening();
  }
}
