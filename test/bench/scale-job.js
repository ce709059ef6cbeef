import { join } from "node:path";
import { pathToFileURL } from "node:url";

const [job, countText, folder, build] = process.argv.slice(2);
const load = (file) => import(pathToFileURL(join(build, "dist", file)));
const { createClient, createSession } = await load("index.js");
const { fileStorage, runBatch } = await load("node/index.js");
const count = Number(countText);

function heap() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

async function waiting() {
  let refreshes = 0;
  let answer;
  const reply = new Promise((resolve) => (answer = resolve));
  const storage = fileStorage(join(folder, "tokens.json"));
  await storage.update(() => ({
    version: 1,
    access_token: "old",
    refresh_token: "r",
    expires_at: 1,
  }));
  const session = createSession({ provider: { refresh: () => ++refreshes && reply }, storage });
  const api = createClient({
    session,
    baseURL: "http://127.0.0.1:1",
    fetch: async () => new Response("ok"),
  });
  const { signal } = new AbortController();
  await api("/", { auth: false });

  const before = heap();
  let start = performance.now();
  const calls = Array.from({ length: count }, () => api("/", { signal }));
  while (!refreshes) await new Promise(setImmediate);
  const queueing = performance.now() - start;
  const mb = (heap() - before) / 1e6;
  start = performance.now();
  answer({ token: "new" });
  await Promise.all(calls);
  return { ms: queueing + performance.now() - start, mb, refreshes };
}

async function batch() {
  function* items() {
    for (let n = 0; n < count; n++) yield `item-${n}`;
  }
  const files = { checkpoint: join(folder, "checkpoint"), results: join(folder, "results.jsonl") };
  const start = performance.now();
  const { done } = await runBatch({
    items: items(),
    key: String,
    run() {},
    silent: true,
    ...files,
  });
  if (done !== count) throw new Error(`Only ${done} were done`);
  return { ms: performance.now() - start, mb: (process.resourceUsage().maxRSS * 1024) / 1e6 };
}

console.log(JSON.stringify(await { waiting, batch }[job]()));
