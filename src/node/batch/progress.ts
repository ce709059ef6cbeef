/** How far this run has come. */
export interface BatchProgress {
  /** Succeeded in this run. */
  done: number;
  /** Done by an earlier run. */
  skipped: number;
  /** Failed in this run. The next run tries them again. */
  failed: number;
  /** How many items there are, if that is known. */
  total: number | undefined;
}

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
export function createDisplay(progress: BatchProgress): Display {
  const { stderr } = process;
  const startedAt = performance.now();
  let printedAt = startedAt;

  function describe(): string {
    const { done, skipped, failed, total } = progress;
    const count = done + skipped + failed;
    const rate = (done + failed) / ((performance.now() - startedAt) / 1000);
    const parts = [
      total === undefined ? `${count}` : `${count}/${total}`,
      `${rate.toFixed(rate < 10 ? 1 : 0)}/s`,
    ];
    if (total && rate && count < total) parts.push(`${duration((total - count) / rate)} left`);
    if (failed) parts.push(`${failed} failed`);
    if (skipped) parts.push(`${skipped} skipped`);
    if (!stderr.isTTY || !total) return parts.join(", ");
    const filled = Math.round(Math.min(count / total, 1) * BAR_WIDTH);
    return `${"█".repeat(filled).padEnd(BAR_WIDTH, "░")} ${parts.join(", ")}`;
  }

  // Cut to the terminal's width, since a line that wraps cannot be drawn over.
  const redraw = () => stderr.write(`\r${describe().slice(0, (stderr.columns || 80) - 1)}\x1b[K`);

  return {
    update() {
      if (stderr.isTTY) redraw();
      else if (performance.now() - printedAt >= LINE_INTERVAL) {
        printedAt = performance.now();
        stderr.write(`${describe()}\n`);
      }
    },
    finish(note) {
      if (stderr.isTTY) redraw();
      stderr.write(stderr.isTTY ? `\n${note}\n` : `${describe()}. ${note}\n`);
    },
  };
}
