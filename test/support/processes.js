import { execFile, fork } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { onTestFinished } from "vitest";
import { times } from "./helpers.js";
import { assertNoSecret } from "./secrets.js";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const run = promisify(execFile);

/** Runs module code in a new Node process, and resolves to its output once it exits by itself. */
export async function runScript(code, { flags = [], ...options } = {}) {
  const args = [...flags, "--input-type=module", "-e", code];
  return run(process.execPath, args, { cwd: ROOT, timeout: 80_000, ...options });
}

/** Starts `child.js`. `ask(command, ...args)` runs one of its commands. */
export async function spawnInstance(server, config) {
  const argument = JSON.stringify({ url: server.url, urls: server.urls, ...config });
  const child = fork(new URL("child.js", import.meta.url), [argument], { execArgv: [] });
  const exited = once(child, "exit");
  const pending = new Map();
  const answerTo = (id) => new Promise((resolve, reject) => pending.set(id, { resolve, reject }));
  child.on("message", ({ id, value, error }) => {
    if (error) pending.get(id).reject(error);
    else pending.get(id).resolve(value);
  });
  const kill = () => child.kill("SIGKILL") && exited;
  onTestFinished(kill);

  await Promise.race([answerTo(0), exited.then(() => Promise.reject(new Error("Child died")))]);
  async function ask(command, ...args) {
    const id = pending.size;
    child.send({ id, command, args });
    const value = await answerTo(id);
    if (command === "events") assertNoSecret(value);
    return value;
  }
  return { ask, kill, exited, signal: (name) => child.kill(name) };
}

export const spawnInstances = (count, server, config) =>
  Promise.all(times(count, () => spawnInstance(server, config)));

export const askAll = (instances, ...command) =>
  Promise.all(instances.map((it) => it.ask(...command)));
