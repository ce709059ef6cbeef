// A real Cluster and a real Sentinel on loopback, each shared by the tests of one suite.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { until } from "../support/helpers.js";
import { findProgram } from "../support/programs.js";
import { connectRedis } from "../support/redis.js";
import { freePort } from "../support/redis-server.js";

const SLOTS = [
  [0, 5460],
  [5461, 10922],
  [10923, 16383],
];
/** So that a busy machine is never taken for a failed node. */
const PATIENCE = 600_000;

export function createServers() {
  const cleanUps = [];
  let lastPort = 10_000 + Math.floor(Math.random() * 20_000);

  async function nextPort() {
    lastPort = await freePort(lastPort + 1);
    return lastPort;
  }

  async function start(settings, ...flags) {
    const port = await nextPort();
    const dir = mkdtempSync(join(tmpdir(), "tokenkeep-"));
    const file = join(dir, "redis.conf");
    writeFileSync(file, [`port ${port}`, "bind 127.0.0.1", `dir "${dir}"`, ...settings].join("\n"));
    const server = spawn(findProgram("redis"), [file, ...flags]);
    const exited = once(server, "exit");
    cleanUps.push(async () => {
      server.kill("SIGKILL");
      await exited;
      rmSync(dir, { recursive: true, force: true });
    });
    let log = "";
    await new Promise((resolve, reject) => {
      server.stdout.on("data", (data) => {
        log += data;
        if (/Ready to accept|\+monitor/.test(log)) resolve();
      });
      exited.then(() => reject(new Error(log)), reject);
    });
    const admin = await connectRedis("ioredis", port);
    cleanUps.push(() => admin.disconnect());
    return { port, admin };
  }

  async function stop() {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }

  return { nextPort, start, stop };
}

export async function startCluster(servers) {
  const nodes = [];
  for (const slots of SLOTS) {
    const bus = await servers.nextPort();
    const { port, admin } = await servers.start([
      'save ""',
      "cluster-enabled yes",
      `cluster-port ${bus}`,
      `cluster-node-timeout ${PATIENCE}`,
    ]);
    await admin.cluster("ADDSLOTSRANGE", ...slots);
    await admin.cluster("SET-CONFIG-EPOCH", nodes.length + 1);
    for (const other of nodes) await admin.cluster("MEET", "127.0.0.1", other.port, other.bus);
    nodes.push({ port, bus, admin });
  }
  for (const { admin } of nodes) {
    await until(async () => (await admin.cluster("INFO")).includes("cluster_state:ok"));
  }
  return { address: { cluster: nodes.map(({ port }) => port) }, masters: nodes };
}

export async function startSentinel(servers) {
  const master = await servers.start(['save ""']);
  const settings = [
    `sentinel monitor main 127.0.0.1 ${master.port} 1`,
    `sentinel down-after-milliseconds main ${PATIENCE}`,
  ];
  const { port, admin } = await servers.start(settings, "--sentinel");
  await until(async () => !`${await admin.call("SENTINEL", "MASTER", "main")}`.includes("disconn"));
  return { address: { sentinel: port }, masters: [master] };
}
