import puppeteer from "puppeteer-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { backend } from "../support/helpers.js";
import { findProgram } from "../support/programs.js";
import { STORAGE_CONTRACT } from "../support/storage-contract.js";
import { remoteStorage } from "../support/storage-driver.js";
import { burst, openTab, startSite } from "../support/tabs.js";

let browser;
beforeAll(async () => {
  browser = await puppeteer.launch({
    browser: "firefox",
    executablePath: findProgram("firefox"),
    extraPrefsFirefox: {
      "dom.min_background_timeout_value": 4,
      "dom.timeout.enable_budget_timer_throttling": false,
    },
  });
});
afterAll(() => browser?.close());

describe.each(["indexedDbStorage", "webStorage"])("Firefox, %s", (storage) => {
  async function openTabs(count, server) {
    const site = await startSite();
    const context = await browser.createBrowserContext();
    onTestFinished(() => context.close().finally(site.close));
    const tabs = [];
    while (tabs.length < count) tabs.push(await openTab(context, site.url, server, { storage }));
    return tabs;
  }

  test("8 tabs × 5 calls meet each of 20 expiries with one refresh", {
    timeout: 240_000,
  }, async () => {
    const server = await backend();
    const tabs = await openTabs(8, server);
    await tabs[0].ask("session", "login", ALICE);
    for (let expiry = 0; expiry < 20; expiry++) {
      server.expire();
      expect(await burst(tabs)).toEqual([]);
    }
    expect(server.counts).toEqual({ logins: 1, refreshes: 20, reuses: 0, refusals: 0 });
  });

  test.each(Object.keys(STORAGE_CONTRACT))("contract: %s", { timeout: 240_000 }, async (name) => {
    const server = await backend();
    const open = async (count) =>
      (await openTabs(count, server)).map(({ ask }) => remoteStorage(ask));
    await STORAGE_CONTRACT[name](open, expect);
  });
});
