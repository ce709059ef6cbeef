// What a job says when it ends.
import { messageOf } from "../../errors.js";
import { isRejection } from "./causes.js";
import type { BatchSummary, StopReason } from "./job.js";

const FAILURES_SHOWN = 3;
const LONGEST_REASON = 400;

const ADVICE: Record<StopReason, string> = {
  "login-required":
    "Log in, or fix the token or the credentials. Then run it again to go on. With `fromEnv`, `npx tokenkeep login` logs in.",
  "auth-unavailable":
    "Run it again to go on once that is fixed. `outageTimeout` sets how long an item waits.",
  "circuit-open": "Run it again to go on. `outageTimeout` sets how long an item waits.",
  aborted: "Run it again to go on.",
};

/** One line, with nothing in it that a terminal would obey. */
export function reasonOf(error: unknown): string {
  return messageOf(error)
    .replace(/[\p{Cc}\s]+/gu, " ")
    .slice(0, LONGEST_REASON);
}

function firstFailures({ failures, failed }: BatchSummary): string[] {
  const lines = failures
    .slice(0, FAILURES_SHOWN)
    .map(({ key, error }) => `  ${reasonOf(key)}: ${reasonOf(error)}`);
  const more = failed - lines.length;
  return more ? [...lines, `  and ${more} more, listed in the checkpoint`] : lines;
}

function ending({ stopped, error, done, failed, failures }: BatchSummary): string[] {
  if (!stopped && !done && failures.some((it) => isRejection(it.error))) {
    return ["The server took the token for no item. It may have expired."];
  }
  if (!stopped) return [failed ? "Run it again to retry the failed items." : "Finished."];
  const cause = stopped === "aborted" ? "." : `: ${reasonOf(error)}`;
  return [`Stopped (${stopped})${cause}`, ADVICE[stopped]];
}

/** `fatal` is what `runBatch` is about to throw. */
export function closingNote(summary: BatchSummary, fatal?: { error: unknown }): string {
  const { movedResults } = summary;
  return [
    ...(fatal ? [`Stopped by an error: ${reasonOf(fatal.error)}`] : ending(summary)),
    ...firstFailures(summary),
    ...(movedResults ? [`The earlier results are now in ${movedResults}.`] : []),
  ].join("\n");
}

export const noItemsNote = (checkpoint: string): string =>
  `No item came, so ${checkpoint} stays. If the job is over, delete it.`;
