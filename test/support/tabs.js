import { readFileSync } from "node:fs";
import { bundle } from "./bundle.js";
import { DRIVER_SCRIPT } from "./driver.js";
import { assertNoSecret } from "./secrets.js";
import { listen } from "./server.js";

let script;

const WORKER = new URL("../../dist/courier-worker.js", import.meta.url);

/**
 * Serves `tab.js` on an origin of its own, so the API is always on another. With `config`, each page
 * starts its session as it loads. A test may change `files` and the page's `headers`, and set a
 * `prelude`, which is code that each page runs first.
 */
export async function startSite({ config } = {}) {
  script ??= await bundle(new URL("tab.js", import.meta.url));
  const files = { "/tab.js": script, "/courier-worker.js": readFileSync(WORKER, "utf8") };
  const headers = { "content-type": "text/html" };
  const driven = config
    ? `${DRIVER_SCRIPT}<script>config = ${JSON.stringify(config)}</script>`
    : "";
  const html = (prelude) =>
    `<!doctype html><title>tab</title>${prelude ? `<script>${prelude}</script>` : ""}${driven}<script type="module" src="/tab.js"></script>`;
  const site = await listen(({ path }) =>
    files[path]
      ? { headers: { "content-type": "text/javascript" }, body: files[path] }
      : { headers, body: html(site.prelude) },
  );
  return Object.assign(site, { files, headers });
}

export async function openTab(context, siteURL, server, { before, ...config }) {
  const page = await context.newPage();
  await page.goto(siteURL);
  if (before) await page.evaluate(before);
  async function ask(...command) {
    const value = await page.evaluate((args) => globalThis.ask(...args), command);
    if (command[0] === "calls") assertNoSecret(value);
    return value;
  }
  const start = () => ask("start", { url: server.url, urls: server.urls, ...config });
  await start();
  return { page, ask, start };
}

/** Every tab makes 5 calls at the same moment. Resolves to the calls that failed. */
export async function burst(tabs, at = Date.now() + 60) {
  const results = await Promise.all(tabs.map((tab) => tab.ask("calls", 5, at)));
  return results.flat().filter((result) => result !== "alice");
}
