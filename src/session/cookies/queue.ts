// The one queue for the requests that change a browser's cookie, across all its tabs. The browser
// keeps the cookie of whichever response comes last, so two such requests must not overlap.
import { isOffline } from "../../http/online.js";
import { sleep, throwIfAborted } from "../../wait.js";
import { COURIER_TAG } from "../refresh/courier.js";
import type { CookieState, EditCookieState } from "./shared-state.js";

/** Runs `send` when no other request is in flight. The signal stops the wait, but not the request. */
export type Enqueue = <T>(
  send: (state: CookieState) => T | Promise<T>,
  signal?: AbortSignal,
) => Promise<T>;

/** The request of a page that has gone is waited for this long, or three times as long as the last took. */
const LEAST_WAIT = 2000;
const WAIT_FACTOR = 3;
const POLL = 50;

/** A page's Web Lock is freed when it closes, but its `keepalive` request still sets the cookie. */
function mayBeInFlight({ sentAt, took = 0 }: CookieState, now: number): boolean {
  return sentAt !== undefined && Math.abs(now - sentAt) < Math.max(LEAST_WAIT, WAIT_FACTOR * took);
}

function withLock<T>(name: string, signal: AbortSignal | undefined, work: () => Promise<T>) {
  const locks = globalThis.navigator?.locks;
  return locks ? (locks.request(name, { signal }, work) as Promise<T>) : work();
}

export function createQueue(name: string, edit: EditCookieState): Enqueue {
  async function waitForClosedPages(signal: AbortSignal | undefined) {
    // A courier holds this lock until its request is over, whether or not the page is still there.
    await withLock(`${COURIER_TAG}:${name}`, signal, async () => {});
    for (;;) {
      const now = Date.now();
      const before = await edit((it) =>
        mayBeInFlight(it, now) ? undefined : { ...it, sentAt: now },
      );
      if (!mayBeInFlight(before, now)) return before;
      await sleep(POLL, signal);
    }
  }

  return (send, signal) =>
    withLock(name, signal, async () => {
      const state = await waitForClosedPages(signal);
      const began = performance.now();
      const finish = (took?: number) =>
        edit((it) => ({ ...it, sentAt: undefined, took: took ?? it.took }));
      if (signal?.aborted) await finish().then(() => throwIfAborted(signal));
      try {
        const result = await send(state);
        // Only a single request, which has a signal, tells how slow the server is.
        await finish(signal && Math.round(performance.now() - began));
        return result;
      } catch (thrown) {
        // A page that is closing sees its request fail, although it goes on. So `sentAt` stays.
        if (isOffline()) await finish();
        throw thrown;
      }
    });
}
