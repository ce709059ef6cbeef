import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ALICE, SECRET } from "../../support/authority.js";
import { openTab } from "../../support/tabs.js";
import { ADAPTERS, expect, test } from "../fixtures.js";

for (const [storage, remember] of [
  ...ADAPTERS.map((it) => [it, false]),
  ["indexedDbStorage", true],
]) {
  test(`${storage}, remember: ${remember}, with a restart of the browser`, async ({
    playwright,
    launchOptions,
    site,
    server,
  }) => {
    const profile = mkdtempSync(join(tmpdir(), "tokenkeep-profile-"));
    async function inBrowser(work) {
      const context = await playwright.chromium.launchPersistentContext(profile, launchOptions);
      await work(() => openTab(context, site.url, server, { storage })).finally(() =>
        context.close(),
      );
    }

    await inBrowser(async (open) => {
      const first = await open();
      await first.ask("session", "login", ALICE, { remember });
      await first.page.close();
      server.expire();
      expect(await (await open()).ask("calls")).toEqual(["alice"]);
    });
    await inBrowser(async (open) => {
      const tab = await open();
      expect(await tab.ask("statuses")).toEqual([remember ? "logged-in" : "logged-out"]);
      expect(await tab.ask("calls")).toMatchObject([remember ? "alice" : { reason: "no-tokens" }]);
      if (remember) return;
      await expect.poll(() => tab.ask("stored")).not.toContain(SECRET);
      await expect.poll(() => server.userOf(`a2-${SECRET}`)).toBeUndefined();
    });
    rmSync(profile, { recursive: true, maxRetries: 5 });
  });
}
