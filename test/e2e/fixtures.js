import { test as base } from "@playwright/test";
import { assertNoSecret } from "../support/secrets.js";
import { startBackend } from "../support/server.js";
import { openTab, startSite } from "../support/tabs.js";

export { expect } from "@playwright/test";

export const ADAPTERS = ["indexedDbStorage", "webStorage"];

export const test = base.extend({
  backendOptions: [{}, { option: true }],
  async server({ backendOptions }, use) {
    const server = await startBackend(backendOptions);
    await use(server);
    server.close();
  },
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads the pattern to find dependencies
  async site({}, use) {
    const site = await startSite();
    await use(site);
    site.close();
  },
  /** Opens tabs on one session. Their events and change notifications are searched for secrets at the end. */
  async openTabs({ context, site, server }, use) {
    const opened = [];
    await use(async (count, config) => {
      for (let i = 0; i < count; i++) opened.push(await openTab(context, site.url, server, config));
      return opened.slice(-count);
    });
    for (const tab of opened) if (!tab.page.isClosed()) assertNoSecret(await tab.ask("observed"));
  },
});
