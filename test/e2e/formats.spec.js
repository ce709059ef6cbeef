import { readFileSync } from "node:fs";
import { ALICE, SECRET } from "../support/authority.js";
import { openTab } from "../support/tabs.js";
import { ADAPTERS, expect, test } from "./fixtures.js";

for (const storage of ADAPTERS) {
  test(`what ${storage} stored in format 1 opens`, async ({ browser, site, server }) => {
    const stored = JSON.parse(
      readFileSync(new URL(`../fixtures/format-1/${storage}.json`, import.meta.url)),
    );
    const context = await browser.newContext({
      storageState: { cookies: [], origins: [{ origin: site.url, ...stored }] },
    });
    // A new backend's first login has the same tokens as the fixture.
    server.login(ALICE);
    server.expire();
    const tab = await openTab(context, site.url, server, { storage });
    expect(await tab.ask("session", "getTokens")).toEqual({
      access_token: `a1-${SECRET}`,
      refresh_token: `r1-${SECRET}`,
      expires_at: Number(/expires_at\D+(\d+)/.exec(JSON.stringify(stored))[1]),
    });
    expect(await tab.ask("calls")).toEqual(["alice"]);
    await context.close();
  });
}
