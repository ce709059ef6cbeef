import type { BatchProgress } from "./job.js";
import type { Wait } from "./outage.js";
import { reasonOf } from "./report.js";
import { openStatusLine } from "./status-line.js";

export interface Display {
  update(): void;
  finish(note: string): void;
}

const BAR_WIDTH = 20;
const LINE_INTERVAL = 10_000;

function duration(seconds: number): string {
  const whole = Math.ceil(seconds);
  if (whole < 60) return `${whole} s`;
  const minutes = Math.floor(whole / 60);
  return whole < 3600
    ? `${minutes} min ${whole % 60} s`
    : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** A bar on a terminal, and now and then a line anywhere else. Both go to stderr. */
export function createDisplay(progress: BatchProgress, waits: Set<Wait>): Display {
  const { stderr } = process;
  const startedAt = performance.now();
  const line = stderr.isTTY ? openStatusLine() : undefined;
  let printedAt = startedAt;
  let wasWaiting = false;

  function describe(): string {
    const { done, skipped, failed, total } = progress;
    const count = done + skipped + failed;
    const rate = (done + failed) / ((performance.now() - startedAt) / 1000);
    const parts = [
      total === undefined ? `${count}` : `${count}/${total}`,
      `${rate.toFixed(rate < 10 ? 1 : 0)}/s`,
    ];
    const [wait] = waits;
    if (wait) {
      const waited = duration((performance.now() - wait.since) / 1000);
      return `${parts[0]}, waiting for an outage to end (${waited}): ${reasonOf(wait.error)}`;
    }
    if (total && rate && count < total) parts.push(`${duration((total - count) / rate)} left`);
    if (failed) parts.push(`${failed} failed`);
    if (skipped) parts.push(`${skipped} skipped`);
    if (!stderr.isTTY || !total) return parts.join(", ");
    const filled = Math.round(Math.min(count / total, 1) * BAR_WIDTH);
    return `${"█".repeat(filled).padEnd(BAR_WIDTH, "░")} ${parts.join(", ")}`;
  }

  return {
    update() {
      const hasBegunToWait = waits.size > 0 && !wasWaiting;
      wasWaiting = waits.size > 0;
      if (line) line.draw(describe());
      else if (hasBegunToWait || performance.now() - printedAt >= LINE_INTERVAL) {
        printedAt = performance.now();
        stderr.write(`${describe()}\n`);
      }
    },
    finish(note) {
      line?.draw(describe());
      line?.close();
      stderr.write(line ? `${note}\n` : `${describe()}. ${note}\n`);
    },
  };
}
