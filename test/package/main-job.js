import { join } from "node:path";
import { expect } from "vitest";
import { PASSWORD } from "../support/authority.js";
import { backend, tempPath, times } from "../support/helpers.js";
import { run } from "../support/processes.js";

/** 3 processes share a token file, which expires whenever all have finished a round. */
export async function expectMainJob(folder, program, ...flags) {
  const server = await backend();
  const waiting = [];
  server.routes["/round"] = () =>
    new Promise((resolve) => {
      if (waiting.push(resolve) < 3) return;
      server.expire();
      for (const release of waiting.splice(0)) release({ status: 204 });
    });
  const args = [...flags, join(folder, "main-job.js"), server.url, tempPath(), PASSWORD];
  const env = { ...process.env, DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" };
  const outputs = await Promise.all(
    times(3, () => run(program, args, { cwd: folder, env, timeout: 60_000 })),
  );
  expect(outputs.map(({ stdout }) => stdout)).toEqual(times(3, () => "done\n"));
  expect(server.counts).toEqual({ logins: 1, refreshes: 9, reuses: 0, refusals: 0 });
}
