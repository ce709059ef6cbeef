// A test run reports its progress as lines of JSON in a file. The writes are synchronous, so the
// file names the running test even if a mutant has sent its process into an endless loop.
import { appendFileSync, readFileSync } from "node:fs";

export const EVENT_LOG = "mutation-events.jsonl";

export function writeEvent(event, file = process.env.MUTATION_LOG) {
  // Tests replace `Date.now`, so the time comes from a clock that they leave alone.
  const at = Number(process.hrtime.bigint()) / 1e6;
  appendFileSync(file, `${JSON.stringify({ ...event, at })}\n`);
}

/** The last line is left out, because it is empty or still being written. */
export function readEvents(file) {
  const lines = readFileSync(file, "utf8").split("\n").slice(0, -1);
  return lines.map((line) => JSON.parse(line));
}
