import { check, checkFunction, checkNumber } from "../../checks.js";
import { messageOf, TokenkeepError } from "../../errors.js";
import { checkFilePath, makeFolderFor, realPath } from "../paths.js";
import { openCheckpoint } from "./checkpoint.js";
import type { BatchOptions, BatchSummary } from "./job.js";
import type { Wait } from "./outage.js";
import { createDisplay } from "./progress.js";
import { closingNote, noItemsNote } from "./report.js";
import { runItems } from "./run.js";
import { lockRun } from "./run-lock.js";

const FLUSH_INTERVAL = 1000;

function checkOptions<Item>(options: BatchOptions<Item>): void {
  const { items, concurrency = 1 } = options ?? {};
  const isIterable = Symbol.iterator in Object(items) || Symbol.asyncIterator in Object(items);
  check(typeof items === "object" && isIterable, "items", "an iterable or an async iterable");
  checkFunction("key", options.key ?? null);
  checkFunction("run", options.run ?? null);
  checkFunction("onProgress", options.onProgress);
  check(
    Number.isInteger(concurrency) && concurrency > 0,
    "concurrency",
    "a whole number, 1 or more",
  );
  checkNumber("total", options.total);
  checkNumber("outageTimeout", options.outageTimeout);
}

function openFiles<T>(path: string, open: () => T): T {
  try {
    return open();
  } catch (thrown) {
    if (thrown instanceof TokenkeepError) throw thrown;
    throw new TokenkeepError("storage", `The job in ${path} cannot start: ${messageOf(thrown)}`);
  }
}

/**
 * Runs a job that can be killed at any moment and run again, without losing an item.
 *
 * @example
 * await runBatch({
 *   items: orders,
 *   key: (order) => order.id,
 *   run: (body, context) => api.post("/orders", { body, ...context }),
 *   checkpoint: "orders.checkpoint",
 * });
 */
export async function runBatch<Item>(options: BatchOptions<Item>): Promise<BatchSummary> {
  checkOptions(options);
  const resolve = (name: string, file: string | URL) =>
    openFiles(`${file}`, () => realPath(checkFilePath(name, file)));
  const path = resolve("checkpoint", options.checkpoint);
  const results = options.results === undefined ? undefined : resolve("results", options.results);
  check(results !== path, "results", "another file than `checkpoint`");

  const lock = openFiles(path, () => {
    makeFolderFor(path);
    return lockRun(path);
  });
  try {
    const checkpoint = openFiles(path, () => openCheckpoint(path, results));
    const { length, size } = options.items as { length?: number; size?: number };
    const summary: BatchSummary = {
      done: 0,
      skipped: 0,
      failed: 0,
      total: options.total ?? length ?? size,
      stopped: undefined,
      error: undefined,
      failures: [],
      movedResults: checkpoint.movedResults,
    };
    const waits = new Set<Wait>();
    const display = options.silent ? undefined : createDisplay(summary, waits);
    let flushedAt = performance.now();
    let isComplete = false;
    let hasLostInput = false;
    try {
      try {
        await runItems(options, checkpoint, summary, waits, () => {
          display?.update();
          if (performance.now() - flushedAt < FLUSH_INTERVAL) return;
          lock.renew();
          checkpoint.flush();
          flushedAt = performance.now();
        });
        // As after a failed export. A new job would do every item again, under new keys.
        hasLostInput =
          checkpoint.hasProgress &&
          !summary.stopped &&
          summary.done + summary.skipped + summary.failed === 0;
        isComplete = !summary.stopped && !summary.failed && !hasLostInput;
      } finally {
        checkpoint.close(isComplete);
      }
    } catch (error) {
      if (checkpoint.undoIfUnused()) summary.movedResults = undefined;
      display?.finish(closingNote(summary, { error }));
      throw error;
    }
    display?.finish(hasLostInput ? noItemsNote(path) : closingNote(summary));
    return summary;
  } finally {
    lock.release();
  }
}
