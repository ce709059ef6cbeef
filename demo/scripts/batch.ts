// A job of 2,000 calls. Stop it with Ctrl-C, or kill it, and run it again.
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createClient, createSession, endpoints } from "tokenkeep";
import { runBatch } from "tokenkeep/node";
import { DEMO_PASSWORD } from "../server/api.js";
import { startDemoServer } from "../server/server.js";

const { url, close } = await startDemoServer({ life: 4 });
const session = createSession({
  provider: endpoints({ login: `${url}/auth/login`, refresh: `${url}/auth/refresh` }),
  credentials: { username: "ada", password: DEMO_PASSWORD },
});
const api = createClient({ session, baseURL: url });

const interrupt = new AbortController();
process.on("SIGINT", () => interrupt.abort());
const results = join(tmpdir(), "tokenkeep-batch-demo", "results.jsonl");
console.log(`Press Ctrl-C at any time, then run this again. Results go to ${results}`);

const { done, skipped, failed } = await runBatch({
  items: Array.from({ length: 2000 }, (_, index) => ({ id: index + 1 })),
  key: (order) => order.id,
  async run(order, context) {
    await sleep(25);
    return api.post(`/api/orders/${order.id}`, { body: order, ...context });
  },
  checkpoint: `${results}.checkpoint`,
  results,
  signal: interrupt.signal,
});
console.log(`${done} done, ${skipped} done earlier, ${failed} failed`);
close();
