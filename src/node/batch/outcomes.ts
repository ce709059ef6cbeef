// Records what became of each item, and tells a revoked token from an item that is always rejected.
import { markRejected } from "../../client/rejection.js";
import { LoginRequiredError, messageOf, TokenkeepError } from "../../errors.js";
import { isRejection, tookToken } from "./causes.js";
import type { Checkpoint, Key } from "./checkpoint.js";
import type { BatchOptions, BatchSummary } from "./job.js";

export type Outcome = { key: Key; failedBefore: boolean } & (
  | { isDone: true; value: unknown }
  | { isDone: false; error: unknown }
);

export interface Outcomes {
  skip(): void;
  take(outcome: Outcome): void;
  /** No more items will come. Those whose rejection is still unexplained have failed, unless the job has stopped. */
  finish(): void;
}

const MAX_FAILURES_LISTED = 100;
/** When so many items in a row have had the token rejected, the token is the cause. */
const REJECTIONS_IN_A_ROW = 5;
const TOKEN_REJECTED = /* @__PURE__ */ markRejected(
  /* @__PURE__ */ new Error("The server rejected the token."),
);

function resultLine(key: Key, value: unknown): string {
  try {
    return JSON.stringify({ key, value: value ?? null });
  } catch (thrown) {
    const [cause] = messageOf(thrown).split("\n");
    throw new TokenkeepError(
      "config",
      `\`run\` must return what JSON can hold, but for ${JSON.stringify(key)} it did not: ${cause}.`,
    );
  }
}

export function createOutcomes(
  options: Pick<BatchOptions<never>, "results" | "onProgress">,
  checkpoint: Checkpoint,
  summary: BatchSummary,
  onRejectedToken: (error: LoginRequiredError) => void,
): Outcomes {
  /** Items whose token was rejected, with no success since. */
  const unconfirmed: Outcome[] = [];

  function count(kind: "done" | "skipped" | "failed"): void {
    summary[kind]++;
    const { done, skipped, failed, total } = summary;
    options.onProgress?.({ done, skipped, failed, total });
  }

  function record(outcome: Outcome): void {
    const { key } = outcome;
    if (outcome.isDone) {
      checkpoint.done(key, options.results ? resultLine(key, outcome.value) : undefined);
    } else {
      checkpoint.failed(key, outcome.error);
      if (summary.failed < MAX_FAILURES_LISTED)
        summary.failures.push({ key, error: outcome.error });
    }
    count(outcome.isDone ? "done" : "failed");
  }

  function holdBack(outcome: Outcome): void {
    if (unconfirmed.push(outcome) !== REJECTIONS_IN_A_ROW) return;
    const detail = `The server rejected the token for ${REJECTIONS_IN_A_ROW} items in a row.`;
    onRejectedToken(new LoginRequiredError("expired", detail));
  }

  return {
    skip: () => count("skipped"),
    take(outcome) {
      const { key, failedBefore, isDone } = outcome;
      if (!isRejection(isDone ? outcome.value : outcome.error)) {
        const isTokenGood = unconfirmed.length && (isDone || tookToken(outcome.error));
        if (isTokenGood && !summary.stopped) unconfirmed.splice(0).forEach(record);
        return record(outcome);
      }
      const error = isDone ? TOKEN_REJECTED : outcome.error;
      // A resumed job meets all its bad items in a row, and that says nothing of the token.
      (failedBefore ? record : holdBack)({ key, failedBefore, isDone: false, error });
    },
    finish() {
      if (!summary.stopped) unconfirmed.forEach(record);
      // If they are bad items after all, they must not stop the next run too.
      else for (const { key } of unconfirmed) checkpoint.failed(key, TOKEN_REJECTED);
    },
  };
}
