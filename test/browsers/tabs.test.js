import { describe, expect, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { backend } from "../support/helpers.js";
import { STORAGE_CONTRACT } from "../support/storage-contract.js";
import { remoteStorage } from "../support/storage-driver.js";
import { burst } from "../support/tabs.js";
import { ADAPTERS, BROWSER, openApp } from "./browser.js";

describe.each(ADAPTERS)(`${BROWSER}, %s`, { timeout: 240_000 }, (storage) => {
  test.each([undefined, "script"])(
    "8 tabs × 5 calls meet each of 20 expiries with one refresh (courier: %s)",
    async (courier) => {
      const server = await backend();
      const tabs = await (await openApp(server, { storage, courier })).openTabs(8);
      await tabs[0].ask("session", "login", ALICE);
      for (let expiry = 0; expiry < 20; expiry++) {
        server.expire();
        expect(await burst(tabs)).toEqual([]);
      }
      expect(server.counts).toEqual({ logins: 1, refreshes: 20, reuses: 0, refusals: 0 });
    },
  );

  test("a tab goes on renewing while windows are being opened", async () => {
    const server = await backend();
    const app = await openApp(server, { storage, courier: "script" });
    const [tab] = await app.openTabs(1);
    await tab.ask("session", "login", ALICE);
    await tab.page.evaluate(async () => {
      const failures = [];
      let isOpening = true;
      async function keepRenewing() {
        while (isOpening) await globalThis.session.refresh().catch((it) => failures.push(`${it}`));
      }
      const renewing = keepRenewing();
      globalThis.stopRenewing = () => {
        isOpening = false;
        return renewing.then(() => failures);
      };
    });
    await app.openTabs(8);
    expect(await tab.page.evaluate(() => globalThis.stopRenewing())).toEqual([]);
    expect(await tab.ask("events", "error")).toEqual([]);
    expect(server.counts.refreshes).toBeGreaterThan(1);
    expect(server.counts).toMatchObject({ logins: 1, reuses: 0, refusals: 0 });
  });

  test.each(Object.keys(STORAGE_CONTRACT))("contract: %s", async (name) => {
    const app = await openApp(await backend(), { storage });
    const open = async (count) => (await app.openTabs(count)).map(({ ask }) => remoteStorage(ask));
    await STORAGE_CONTRACT[name](open, expect);
  });
});
