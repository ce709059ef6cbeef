// The cost of attachSession, against the same instance with a fixed header.
import { once } from "node:events";
import { Agent } from "node:http";
import { Worker } from "node:worker_threads";
import { attachSession } from "../../dist/axios/index.js";
import { createSession } from "../../dist/index.js";
// This is the copy that the entry imports, as in an app.
import axios from "../../node_modules/axios/index.js";
import { median, printTable, verdict } from "./report.js";

// In a thread of its own, so that the server's work is not counted as the client's.
const server = new Worker(
  `require("node:http")
    .createServer((request, response) => response.end(request.headers.authorization ? '{"id":1}' : "{}"))
    .listen(0, "127.0.0.1", function () {
      require("node:worker_threads").parentPort.postMessage(this.address().port);
    });`,
  { eval: true },
);
const [port] = await once(server, "message");
const session = createSession({ provider: {} });
await session.setTokens({ access_token: "token", expires_in: 86_400 });

const stub = async (config) => ({
  status: 200,
  headers: {},
  data: config.headers.Authorization ? '{"id":1}' : "{}",
  config,
});
const ADAPTERS = {
  "http, on loopback": { httpAgent: new Agent({ keepAlive: true }), proxy: false },
  "fetch, on a stub": {
    adapter: "fetch",
    env: {
      fetch: async ({ headers }) => new Response(headers.has("authorization") ? '{"id":1}' : "{}"),
    },
  },
  "a stub that answers at once": { adapter: stub },
};

async function timeOf(http) {
  const calls = 50;
  await new Promise(setImmediate);
  const start = performance.now();
  for (let i = 0; i < calls; i++)
    if ((await http.get("/me")).data.id !== 1) throw new Error("No token came");
  return ((performance.now() - start) * 1000) / calls;
}

const rows = [];
for (const [name, options] of Object.entries(ADAPTERS)) {
  const create = (headers) =>
    axios.create({ baseURL: `http://127.0.0.1:${port}`, ...options, headers });
  const [fixed, attached] = [create({ Authorization: "Bearer token" }), create({})];
  attachSession(attached, { session });
  const turns = [];
  for (let turn = 0; turn < 401; turn++) turns.push([await timeOf(fixed), await timeOf(attached)]);
  const ratio = median(turns.map(([before, after]) => after / before));
  const times = [0, 1].map((column) => median(turns.map((it) => it[column])).toFixed(1));
  rows.push([name, ...times, ratio.toFixed(2), verdict("≤ 1.1", ratio <= 1.1)]);
}
printTable(
  `A call through attachSession (axios ${axios.VERSION})`,
  ["Adapter", "Fixed header, µs", "attachSession, µs", "Ratio", "Target"],
  rows,
);
process.exit();
