import { fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "@playwright/test";
import { describe, inject, onTestFinished } from "vitest";
import { bundle } from "../support/bundle.js";
import { serve, tempPath } from "../support/helpers.js";
import { ROOT } from "../support/processes.js";
import { CHROMIUM_FLAGS, findProgram } from "../support/programs.js";
import { describeWithRedis, startRedis } from "../support/redis-server.js";

const CHECKOUTS = { released: inject("released"), today: ROOT };

/** The path of a module in `realm/` that imports this build: "released" or "today". */
export const realmModule = (build, name) => join(CHECKOUTS[build], "test/released/realm", name);

/** A process answers one command at a time. */
async function startProcess(build, config) {
  const child = fork(realmModule(build, "process.js"), [JSON.stringify(config)], { execArgv: [] });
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
  const routes = { ...server.urls, ...routeOptions };
  return (build) => startProcess(build, { url: server.url, routes, hasCookies, ...storage });
}

/** One origin, where `/released` and `/today` are the same page with either build. */
async function serveBothBuilds() {
  const files = {};
  for (const build of Object.keys(CHECKOUTS)) {
    const script = await bundle(pathToFileURL(realmModule(build, "tab.js")));
    const page = `<!doctype html><script type="module" src="/${build}.js"></script>`;
    files[`/${build}.js`] = { headers: { "content-type": "text/javascript" }, body: script };
    files[`/${build}`] = { headers: { "content-type": "text/html" }, body: page };
  }
  return serve(({ path }) => files[path] ?? { status: 404 });
}

async function inTabs(server, adapter) {
  const site = await serveBothBuilds();
  const executablePath = findProgram("chromium");
  const browser = await chromium.launch({ executablePath, args: CHROMIUM_FLAGS });
  onTestFinished(() => browser.close());
  const context = await browser.newContext();
  return async (build) => {
    const page = await context.newPage();
    await page.goto(`${site.url}/${build}`);
    const config = { url: server.url, routes: server.urls, adapter };
    await page.evaluate((it) => globalThis.start(it), config);
    const ask = (...command) =>
      page.evaluate(([name, ...args]) => globalThis.commands[name](...args), command);
    return { ask, close: () => page.close() };
  };
}

/**
 * Declares a suite for each storage that realms can share. `prepare(server)` makes an empty one,
 * and resolves to the function that starts a realm of a build on it.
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
