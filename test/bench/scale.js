// Whether time and memory grow in step with the load. Each measurement is a process of its own.
import { execFile, fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { ALICE } from "../support/authority.js";
import { startBackend } from "../support/server.js";
import { RELEASE, TODAY } from "./builds.js";
import { median, printTable, verdict } from "./report.js";

const folder = mkdtempSync(join(tmpdir(), "tokenkeep-"));
/** Growth by up to this factor more than the load still counts as linear. */
const SLACK = 1.25;

async function runJob(job, count, build) {
  const script = fileURLToPath(new URL("scale-job.js", import.meta.url));
  const args = ["--expose-gc", script, job, count, mkdtempSync(join(folder, "job-")), build];
  return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
}

async function inProcess(job, count) {
  const runs = [];
  for (let run = 0; run < 3; run++) runs.push(await runJob(job, count, TODAY));
  return runs.sort((a, b) => a.ms - b.ms)[1];
}

/** The builds take turns, and a ratio is the median of those within a turn. */
async function batchAgainstRelease(count) {
  const turns = [];
  for (let turn = 0; turn < 5; turn++) {
    turns.push([await runJob("batch", count, TODAY), await runJob("batch", count, RELEASE)]);
  }
  return ["ms", "mb"].map((unit) => {
    const ratio = median(turns.map(([today, released]) => today[unit] / released[unit]));
    return [unit, ratio.toFixed(2), verdict("≤ 1.1", ratio <= 1.1)];
  });
}

async function sharingOneFile(count) {
  const server = await startBackend();
  const config = {
    url: server.url,
    urls: server.urls,
    file: join(folder, `${count}.json`),
    session: { credentials: ALICE },
  };
  const script = new URL("../support/child.js", import.meta.url);
  const children = Array.from({ length: count }, () =>
    fork(script, [JSON.stringify(config)], { execArgv: [] }),
  );
  const answers = () => Promise.all(children.map((child) => once(child, "message")));
  async function ask(command) {
    for (const child of children) child.send({ command, args: [] });
    const replies = (await answers()).map(([message]) => message);
    if (replies.some(({ error }) => error)) throw new Error("A call failed");
    return replies.map(({ value }) => value);
  }

  await answers();
  await ask("calls");
  const times = [];
  for (let expiry = 0; expiry < 21; expiry++) {
    server.expire();
    const start = performance.now();
    await ask("calls");
    times.push(performance.now() - start);
  }
  const mb = (await ask("heap")).reduce((sum, bytes) => sum + bytes) / 1e6;
  for (const child of children) child.disconnect();
  server.close();
  return { ms: median(times), mb, refreshes: server.counts.refreshes / times.length };
}

const rows = [];
async function compare(work, small, large, measure, moreTargets) {
  const [low, high] = [await measure(small), await measure(large)];
  const limit = (large / small) * SLACK;
  const targets = [
    verdict("linear", high.ms / low.ms <= limit && high.mb / low.mb <= limit),
    ...moreTargets(high),
  ];
  const cells = ({ ms, mb }) => [ms.toFixed(0), mb.toFixed(1)];
  rows.push([work, small, ...cells(low)], [work, large, ...cells(high), targets.join("; ")]);
}

const oneRefresh = ({ refreshes }) => [verdict("one refresh", refreshes === 1)];
await compare(
  "calls waiting on one renewal",
  1000,
  10_000,
  (count) => inProcess("waiting", count),
  oneRefresh,
);
await compare("processes on one file, per expiry", 3, 32, sharingOneFile, oneRefresh);
await compare(
  "batch items that do nothing",
  100_000,
  1_000_000,
  (count) => inProcess("batch", count),
  ({ ms, mb }) => [
    `${(1e9 / ms).toFixed(0)}/s`,
    verdict("≥ 20,000/s", 1e9 / ms >= 20_000),
    verdict("< 300 MB", mb < 300),
  ],
);
printTable(
  "Scale (memory is the heap, and for batches the peak of the process)",
  ["Work", "Count", "ms", "MB", "Target"],
  rows,
);
printTable(
  "A batch of 200,000 items, against the last release",
  ["Unit", "Ratio", "Target"],
  await batchAgainstRelease(200_000),
);
rmSync(folder, { recursive: true });
