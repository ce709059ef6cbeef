import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { dirname } from "node:path";
import { describe, onTestFinished, test } from "vitest";
import { tempPath } from "./helpers.js";
import { findProgram } from "./programs.js";

const MISSING = "redis-server was not found on PATH or in REDIS_SERVER_PATH";

export function describeWithRedis(name, suite) {
  if (findProgram("redis")) return describe(name, () => suite());
  if (!process.env.CI) return describe.skip(`${name} (skipped: ${MISSING})`, suite);
  test(name, () => Promise.reject(new Error(MISSING)));
}

/** A real Redis on a free loopback port. Its data survives `stop()` and `start()`. */
export async function startRedis() {
  const dir = dirname(tempPath());
  // Below the range that the system hands out, so no other socket takes it during an outage.
  const port = await freePort(10_000 + Math.floor(Math.random() * 20_000));
  let server;

  async function start() {
    const settings = { port, dir, bind: "127.0.0.1", appendonly: "yes", save: "" };
    const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, `${value}`]);
    server = spawn(findProgram("redis"), args, { stdio: ["ignore", "pipe", "inherit"] });
    let log = "";
    await new Promise((resolve, reject) => {
      server.stdout.on("data", (data) => /Ready to accept/.test((log += data)) && resolve());
      server.on("exit", () => reject(new Error(log)));
    });
  }

  const stop = () => server.kill("SIGKILL") && once(server, "exit");
  await start();
  onTestFinished(stop);
  return { port, start, stop };
}

export async function freePort(port) {
  const probe = createServer();
  const isFree = await once(probe.listen(port, "127.0.0.1"), "listening").catch(() => false);
  await new Promise((resolve) => probe.close(resolve));
  return isFree ? port : freePort(port + 1);
}
