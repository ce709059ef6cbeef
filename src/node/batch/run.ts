import { setMaxListeners } from "node:events";
import { setImmediate as yieldToEvents } from "node:timers/promises";
import { check } from "../../checks.js";
import { abortable, ignore, onAbort } from "../../wait.js";
import { stopReasonOf } from "./causes.js";
import type { Checkpoint, Key } from "./checkpoint.js";
import type { BatchOptions, BatchSummary, StopReason } from "./job.js";
import { outlast, type Wait } from "./outage.js";
import { createOutcomes, type Outcome } from "./outcomes.js";

const TICK = 100;
const ITEMS_PER_SIGNAL = 100;

/** Works through the items, counting in `summary`. Whatever has started is awaited and recorded. */
export async function runItems<Item>(
  options: BatchOptions<Item>,
  checkpoint: Checkpoint,
  summary: BatchSummary,
  waits: Set<Wait>,
  onTick: () => void,
): Promise<void> {
  const { items, signal, concurrency = 4 } = options;
  const running = new Set<{ controller: AbortController }>();
  let controller: AbortController;
  let started = 0;
  const halt = new AbortController();
  setMaxListeners(0, halt.signal);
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

  const outcomes = createOutcomes(options, checkpoint, summary, (error) =>
    stop("login-required", error),
  );
  const patience = { timeout: options.outageTimeout ?? 0, waits, signal: halt.signal };

  async function runOne(item: Item, key: Key, failedBefore: boolean, own: AbortSignal) {
    const context = { signal: own, idempotencyKey: checkpoint.idempotencyKey(key) };
    let outcome: Outcome;
    try {
      let value: unknown;
      try {
        value = await options.run(item, context);
      } catch (error) {
        value = await outlast(error, () => options.run(item, context), patience);
      }
      outcome = { key, failedBefore, isDone: true, value };
    } catch (error) {
      const reason = own.aborted ? "aborted" : stopReasonOf(error);
      if (reason) return stop(reason, error);
      outcome = { key, failedBefore, isDone: false, error };
    }
    outcomes.take(outcome);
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
      outcomes.skip();
      return;
    }
    // One signal per item is costly, and one for all would keep every listener that `fetch` adds.
    if (started++ % ITEMS_PER_SIGNAL === 0) {
      controller = new AbortController();
      setMaxListeners(0, controller.signal);
    }
    const slot = { controller };
    running.add(slot);
    runOne(item, key, status === "failed", controller.signal)
      .catch(fail)
      .then(() => {
        running.delete(slot);
        onSlotFree();
      });
  }

  async function fewerThan(limit: number): Promise<void> {
    while (running.size >= limit) {
      await new Promise<void>((resolve) => {
        onSlotFree = resolve;
      });
    }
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
  outcomes.finish();
}
