import { check, checkNumber, MAX_DELAY } from "../checks.js";
import { abortable, throwIfAborted } from "../wait.js";
import type { Middleware } from "./options.js";

/** Options of {@link rateLimit}. */
export interface RateLimitOptions {
  /** How many attempts may start within any one `interval`. */
  limit: number;
  /** In milliseconds. */
  interval: number;
}

/**
 * Middleware that spaces attempts out, first come, first served. A call that is aborted while it
 * waits gives up its place. The limit is this tab or process's, for all clients that share the middleware.
 *
 * @example
 * createClient({ session, baseURL, use: [rateLimit({ limit: 10, interval: 1000 })] });
 */
export function rateLimit(options: RateLimitOptions): Middleware {
  const { limit, interval } = options ?? {};
  check(Number.isInteger(limit) && limit > 0, "limit", "a whole number, 1 or more");
  checkNumber("interval", interval ?? null, 1);
  /** When the last `limit` attempts started, as a ring whose oldest is at `oldest`. */
  const starts: number[] = [];
  let oldest = 0;
  const queue = new Set<() => void>();
  let timer: ReturnType<typeof setTimeout> | undefined;

  function admit(): void {
    clearTimeout(timer);
    for (const start of queue) {
      const wait = (starts[oldest] ?? -Infinity) + interval - performance.now();
      if (wait > 0) {
        timer = setTimeout(admit, Math.min(wait, MAX_DELAY));
        return;
      }
      starts[oldest] = performance.now();
      oldest = (oldest + 1) % limit;
      queue.delete(start);
      start();
    }
  }

  return (next) => async (input, init) => {
    const signal = init?.signal ?? (input as Request).signal;
    throwIfAborted(signal);
    let start!: () => void;
    const turn = new Promise<void>((resolve) => {
      start = resolve;
    });
    queue.add(start);
    admit();
    await abortable(turn, signal).catch((reason) => {
      queue.delete(start);
      admit();
      throw reason;
    });
    return next(input, init);
  };
}
