// Starts tabs and processes of any build. A build is the name of a release, or "today".
import { fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "@playwright/test";
import { afterAll, describe, expect, inject, onTestFinished } from "vitest";
import { bundle } from "../support/bundle.js";
import { serve, tempPath } from "../support/helpers.js";
import { extendShortTimeouts } from "../support/in-page.js";
import { ROOT } from "../support/processes.js";
import { CHROMIUM_FLAGS, findProgram } from "../support/programs.js";
import { describeWithRedis, startRedis } from "../support/redis-server.js";

export const CHECKOUTS = { ...inject("releases"), today: ROOT };
export const ALL_RELEASES = Object.keys(inject("releases"));

/** The first release had no courier, no quarantine, and no coordination of a cookie between tabs. */
export const LATER_RELEASES = ALL_RELEASES.slice(1);

/** Pairs each release with today's build, in both orders. */
export const bothWays = (releases) =>
  releases.flatMap((release) => [
    [release, "today"],
    ["today", release],
  ]);

export const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 10 });

/** The path of the copy of a module in `instance/` that imports this build. */
export const instanceModule = (build, name) =>
  join(CHECKOUTS[build], "test/released/instance", name);

/** A process answers one command at a time. */
async function startProcess(build, config) {
  const child = fork(instanceModule(build, "process.js"), [JSON.stringify(config)], {
    execArgv: [],
  });
  const exited = once(child, "exit");
  async function close() {
    child.kill("SIGKILL");
    await exited;
  }
  async function answer() {
    const [message] = await Promise.race([once(child, "message"), exited]);
    if (child.exitCode !== null) throw new Error(`The ${build} process died.`);
    return message.value;
  }
  onTestFinished(close);
  await answer();
  function ask(...command) {
    child.send(command);
    return answer();
  }
  return { ask, close };
}

/** Processes that share `storage`, which is `{ file }` or `{ redisPort }`. */
export function inProcesses(server, storage, { hasCookies, ...routeOptions } = {}) {
  const shared = { url: server.url, routes: { ...server.urls, ...routeOptions }, hasCookies };
  return (build, sessionOptions) => startProcess(build, { ...shared, ...storage, sessionOptions });
}

const scripts = {};
let launching;
afterAll(async () => (await launching)?.close());

/** On this origin, `/<build>` is a page of that build, and `/courier-worker.js` is `workerBuild`'s. */
function serveAllBuilds(workerBuild) {
  const script = (body) => ({ headers: { "content-type": "text/javascript" }, body });
  return serve(async ({ path }) => {
    if (path === "/courier-worker.js") {
      return script(readFileSync(join(CHECKOUTS[workerBuild], "dist", path)));
    }
    const [build, extension] = path.slice(1).split(".");
    if (!CHECKOUTS[build]) return { status: 404 };
    scripts[build] ??= bundle(pathToFileURL(instanceModule(build, "tab.js")));
    if (extension) return script(await scripts[build]);
    const body = `<!doctype html><script type="module" src="/${build}.js"></script>`;
    return { headers: { "content-type": "text/html" }, body };
  });
}

/** Tabs in a new browser profile. With `workerBuild`, they have a courier with that build's worker. */
export async function inTabs(server, adapter, { workerBuild, ...routeOptions } = {}) {
  const site = await serveAllBuilds(workerBuild);
  launching ??= chromium.launch({ executablePath: findProgram("chromium"), args: CHROMIUM_FLAGS });
  const context = await (await launching).newContext();
  onTestFinished(() => context.close());
  await context.addInitScript(extendShortTimeouts);
  const routes = { ...server.urls, ...routeOptions };
  const shared = {
    url: server.url,
    routes,
    adapter,
    workerURL: workerBuild && "/courier-worker.js",
  };

  return async (firstBuild, sessionOptions) => {
    const page = await context.newPage();
    const tab = {
      page,
      /** Replaces the page, as a reload does after a deployment. It starts no session yet. */
      load: (build) => page.goto(`${site.url}/${build}`),
      start: () => page.evaluate((it) => globalThis.start(it), { ...shared, sessionOptions }),
      ask: (...command) =>
        page.evaluate(([name, ...args]) => globalThis.commands[name](...args), command),
      close: () => page.close(),
    };
    await tab.load(firstBuild);
    await tab.start();
    return tab;
  };
}

/**
 * Declares a suite for each storage that instances can share. `prepare(server)` makes an empty one,
 * and resolves to the function that starts an instance of a build on it.
 */
export function describeEachStorage(suite) {
  for (const adapter of ["indexedDbStorage", "webStorage"]) {
    describe(`tabs on ${adapter}`, () => suite((server) => inTabs(server, adapter)));
  }
  describe("processes on a file", () =>
    suite(async (server) => inProcesses(server, { file: tempPath() })));
  describeWithRedis("processes on Redis", () =>
    suite(async (server) => inProcesses(server, { redisPort: (await startRedis()).port })),
  );
}
