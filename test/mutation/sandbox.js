// A private copy of the checkout, which runs one test file at a time with some mutants active.
import { spawn } from "node:child_process";
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { listen } from "../support/server.js";
import { EVENT_LOG, readEvents, writeEvent } from "./events.js";

const PLACEHOLDER = "MUTATION_SETTINGS";
const LEFT_OUT = /(^|\/)node_modules$|^(\.git|test-results|test\/apps)$/;

/** The limit for a runner to start or stop, and for a test whose usual duration is not yet known. */
const RUNNER_TIMEOUT = 30_000;
const FIRST_RUN_TIMEOUT = 300_000;
const TIMEOUT_FACTOR = 3;

export function copyCheckout(from, to) {
  cpSync(from, to, { recursive: true, filter: (path) => !LEFT_OUT.test(relative(from, path)) });
  symlinkSync(join(from, "node_modules"), join(to, "node_modules"));
}

export async function createSandbox(built, folder) {
  copyCheckout(built, folder);
  const log = join(folder, EVENT_LOG);
  const templates = readdirSync(join(folder, "dist"), { recursive: true })
    .filter((name) => name.endsWith(".js"))
    .map((name) => join(folder, "dist", name))
    .map((path) => [path, readFileSync(path, "utf8")])
    .filter(([, text]) => text.includes(PLACEHOLDER));
  const collector = await listen(({ text }) => {
    writeEvent({ covered: text.split(",") }, log);
    return { status: 204 };
  });
  const children = new Set();

  /** Each child leads a process group, so that `stop` also ends the servers that its tests left. */
  function start(args, { variables, hasIPC } = {}) {
    // Tests read `SEED` too, and the choice of a sample must not change what they do.
    const { SEED: _seed, ...inherited } = process.env;
    const env = { ...inherited, MUTATION_LOG: log, TMPDIR: join(folder, "../tmp"), ...variables };
    const stdio = ["ignore", "ignore", "pipe", ...(hasIPC ? ["ipc"] : [])];
    const child = spawn(process.execPath, args, { cwd: folder, env, stdio, detached: true });
    let errors = "";
    child.stderr.on("data", (text) => (errors = (errors + text).slice(-2000)));
    child.on("exit", (code) => {
      if (children.has(child)) writeEvent({ ended: true, ok: code === 0, error: errors }, log);
      stop(child);
    });
    children.add(child);
    return child;
  }

  function stop(child) {
    if (!children.delete(child)) return;
    try {
      process.kill(-child.pid, "SIGKILL");
    } catch (error) {
      if (error.code !== "ESRCH") throw error;
    }
  }

  function stopAll() {
    for (const child of children) stop(child);
  }

  /** Reads the events until the run ends, or until one step of it has taken too long. */
  async function follow(timeoutOf) {
    let progress = { count: 0, at: performance.now() };
    for (; ; await sleep(20)) {
      const events = readEvents(log);
      const steps = events.filter(({ covered }) => !covered);
      if (steps.some(({ ended }) => ended)) return events;
      if (steps.length > progress.count) progress = { count: steps.length, at: performance.now() };
      const running = steps.at(-1)?.started;
      if (performance.now() - progress.at < (running ? timeoutOf(running) : RUNNER_TIMEOUT))
        continue;
      stopAll();
      return [...events, { failed: running }, { ended: true, ok: false, isTimeout: true }];
    }
  }

  const sandbox = {
    folder,
    log,
    start,
    isRunning: (child) => children.has(child),
    close() {
      stopAll();
      collector.close();
    },

    /**
     * Runs `tests` of one file with `mutants` active, and resolves to the events. Without `tests`,
     * it runs the whole file and records coverage.
     */
    async run(runner, file, tests, mutants = []) {
      const coverage = tests ? undefined : { log, url: collector.url };
      const settings = JSON.stringify({ active: mutants.map(({ id }) => id), coverage });
      for (const [path, text] of templates) {
        writeFileSync(path, text.replaceAll(PLACEHOLDER, encodeURIComponent(settings)));
      }
      writeFileSync(log, "");
      const ids = tests?.map(({ id }) => id);
      runner.begin(sandbox, file, ids);
      return follow((id) => {
        const test = tests?.find((it) => it.id === id);
        return test ? TIMEOUT_FACTOR * test.duration + runner.margin : FIRST_RUN_TIMEOUT;
      });
    },
  };
  return sandbox;
}
