import { afterAll, beforeAll, onTestFinished } from "vitest";
import { launch } from "../support/driver.js";
import { untilWorkerIsActive } from "../support/in-page.js";
import { interrupt } from "../support/leaving.js";
import { assertNoSecret } from "../support/secrets.js";
import { startSite } from "../support/tabs.js";

export const BROWSER = process.env.BROWSER_NAME;
export const ADAPTERS = ["indexedDbStorage", "webStorage"];

let browser;
beforeAll(async () => {
  browser = await launch(BROWSER);
});
afterAll(() => browser?.close());

/** An app on a new origin, and so with empty storage. Each page of it starts its session as it loads. */
export async function openApp(server, config) {
  const defaults = { url: server.url, urls: server.urls, longTimeouts: true };
  const site = await startSite({ config: { ...defaults, ...config } });
  const url = `${site.url}/`;
  const tabs = [];
  onTestFinished(async () => {
    for (const tab of tabs) {
      assertNoSecret(await tab.ask("observed"));
      const gone = tab.page.untilGone();
      tab.page.begin(() => window.close());
      await gone;
    }
    site.close();
  });

  async function openTab() {
    const tab = {
      page: await browser.newPage(url),
      ask: (...command) => tab.page.evaluate((args) => globalThis.ask(...args), command),
      async interrupt(how) {
        tab.page = await interrupt(browser, tab.page, url, how);
      },
    };
    tabs.push(tab);
    await tab.ask("loaded");
    if (config.courier === "script") await tab.page.evaluate(untilWorkerIsActive);
    return tab;
  }

  return {
    site,
    async openTabs(count) {
      for (let i = 0; i < count; i++) await openTab();
      return tabs.slice(-count);
    },
  };
}
