import { setMaxListeners } from "node:events";
import { setImmediate as yieldToEvents } from "node:timers/promises";
import { check } from "../../checks.js";
import { type ErrorCode, TokenkeepError } from "../../errors.js";
import { abortable, ignore, onAbort } from "../../wait.js";
import type { Checkpoint, Key } from "./checkpoint.js";
import type { BatchOptions, BatchSummary, StopReason } from "./job.js";

/** Failures that are not the item's fault, and that every later item would meet too. */
const STOPS: Partial<Record<ErrorCode, StopReason>> = {
  "login-required": "login-required",
  "login-refused": "login-required",
  "auth-unavailable": "auth-unavailable",
  "bad-token-reply": "auth-unavailable",
  storage: "auth-unavailable",
  "circuit-open": "circuit-open",
};
const MAX_FAILURES_LISTED = 100;
const TICK = 100;
const ITEMS_PER_SIGNAL = 100;

/** Looks through causes too, since axios and users' own code wrap errors. */
function stopReasonOf(error: unknown, depth = 0): StopReason | undefined {
  if (error instanceof TokenkeepError) return STOPS[error.code];
  return error instanceof Error && depth < 8 ? stopReasonOf(error.cause, depth + 1) : undefined;
}

/** Works through the items, counting in `summary`. Whatever has started is awaited and recorded. */
export async function runItems<Item>(
  options: BatchOptions<Item>,
  checkpoint: Checkpoint,
  summary: BatchSummary,
  onTick: () => void,
): Promise<void> {
  const { items, signal, concurrency = 4 } = options;
  const running = new Set<{ controller: AbortController }>();
  let controller: AbortController;
  let started = 0;
  const halt = new AbortController();
  let fatal: { error: unknown } | undefined;
  let onSlotFree: () => void = ignore;

  function stop(reason: StopReason, error: unknown): void {
    if (!summary.stopped) Object.assign(summary, { stopped: reason, error });
    halt.abort();
  }

  function fail(error: unknown): void {
    fatal ??= { error };
    halt.abort();
  }

  function count(outcome: "done" | "skipped" | "failed"): void {
    summary[outcome]++;
    const { done, skipped, failed, total } = summary;
    options.onProgress?.({ done, skipped, failed, total });
  }

  async function runOne(item: Item, key: Key, own: AbortSignal): Promise<void> {
    let result: string | undefined;
    try {
      const idempotencyKey = checkpoint.idempotencyKey(key);
      const value = (await options.run(item, { signal: own, idempotencyKey })) ?? null;
      if (options.results) result = JSON.stringify({ key, value });
    } catch (error) {
      const reason = own.aborted ? "aborted" : stopReasonOf(error);
      if (reason) return stop(reason, error);
      checkpoint.failed(key, error);
      if (summary.failed < MAX_FAILURES_LISTED) summary.failures.push({ key, error });
      return count("failed");
    }
    checkpoint.done(key, result);
    count("done");
  }

  function start(item: Item): void {
    const key = options.key(item);
    check(
      typeof key === "string" ? key : Number.isFinite(key),
      "key",
      "a non-empty string or a number for every item",
    );
    const status = checkpoint.admit(key);
    check(status !== "duplicate", "key", `unique, but ${JSON.stringify(key)} is a duplicate`);
    if (status === "done") {
      count("skipped");
      return;
    }
    // One signal per item is costly, and one for all would keep every listener that `fetch` adds.
    if (started++ % ITEMS_PER_SIGNAL === 0) {
      controller = new AbortController();
      setMaxListeners(0, controller.signal);
    }
    const slot = { controller };
    running.add(slot);
    runOne(item, key, controller.signal)
      .catch(fail)
      .then(() => {
        running.delete(slot);
        onSlotFree();
      });
  }

  async function fewerThan(limit: number): Promise<void> {
    while (running.size >= limit) await new Promise<void>((resolve) => (onSlotFree = resolve));
  }

  const timer = setInterval(() => {
    try {
      onTick();
    } catch (error) {
      fail(error);
    }
  }, TICK);
  const stopListening = onAbort(signal, () => {
    stop("aborted", signal?.reason);
    for (const slot of running) slot.controller.abort(signal?.reason);
  });
  const iterator =
    Symbol.asyncIterator in items ? items[Symbol.asyncIterator]() : items[Symbol.iterator]();

  try {
    for (let yieldedAt = performance.now(); !halt.signal.aborted; await fewerThan(concurrency)) {
      // Items that never wait would otherwise keep out timers and Ctrl-C.
      if (performance.now() - yieldedAt > TICK / 2) {
        await yieldToEvents();
        yieldedAt = performance.now();
      }
      const step = iterator.next();
      const next = "then" in step ? await abortable(step, halt.signal) : step;
      if (next.done || halt.signal.aborted) break;
      start(next.value);
    }
  } catch (error) {
    // The input may itself come from the API, page by page.
    const reason = stopReasonOf(error);
    if (reason) stop(reason, error);
    else if (!halt.signal.aborted) fail(error);
  }

  // Not awaited: an input that is stuck in a read would never answer.
  (async () => iterator.return?.())().catch(ignore);
  await fewerThan(1);
  clearInterval(timer);
  stopListening();
  if (fatal) throw fatal.error;
}
