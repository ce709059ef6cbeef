// Several processes share one token file while its tokens keep expiring.
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Status } from "../server/api.js";
import { startDemoServer } from "../server/server.js";

const PROCESSES = 4;
const server = await startDemoServer({ life: 2 });
const folder = mkdtempSync(join(tmpdir(), "tokenkeep-demo-"));
console.log(`${PROCESSES} processes, one token file, tokens that live 2 s.\n`);

const exits = await Promise.all(
  Array.from({ length: PROCESSES }, (_, index) => {
    const args = [`process ${index + 1}`, server.url, join(folder, "tokens.json")];
    return once(fork(new URL("worker.ts", import.meta.url), args), "exit");
  }),
);

const { counters } = (await (await fetch(`${server.url}/control`)).json()) as Status;
const { logins, refreshes, reuses, served } = counters;
console.log(`\nserver: ${logins} login, ${refreshes} refreshes, ${reuses} reuses, ${served} calls`);
server.close();
rmSync(folder, { recursive: true });
process.exitCode = exits.some(([code]) => code !== 0) ? 1 : 0;
