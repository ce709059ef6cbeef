// Works with the pages of both Playwright and Puppeteer.
import { bundle } from "./bundle.js";
import { assertNoSecret } from "./secrets.js";
import { listen } from "./server.js";

let script;

/** Serves `tab.js` on an origin of its own, so the API is always on another. */
export async function startSite() {
  script ??= await bundle(new URL("tab.js", import.meta.url));
  const html = '<!doctype html><title>tab</title><script type="module" src="/tab.js"></script>';
  return listen(({ path }) =>
    path === "/tab.js"
      ? { headers: { "content-type": "text/javascript" }, body: script }
      : { headers: { "content-type": "text/html" }, body: html },
  );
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
