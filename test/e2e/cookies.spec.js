import { ALICE, BOB } from "../support/authority.js";
import { burst } from "../support/tabs.js";
import { expect, test } from "./fixtures.js";

const MODES = { refresh: { refreshVia: "cookie" }, session: { cookieOnly: true } };

for (const [cookie, endpoints] of Object.entries(MODES)) {
  test.describe(`an httpOnly ${cookie} cookie, with the API on another origin`, () => {
    test.use({ backendOptions: { cookie } });
    const config = { storage: "indexedDbStorage", endpoints };

    test("4 tabs share one refresh per expiry", async ({ openTabs, server }) => {
      const tabs = await openTabs(4, config);
      await tabs[0].ask("session", "login", ALICE);
      for (let expiry = 0; expiry < 4; expiry++) {
        server.expire();
        expect(await burst(tabs)).toEqual([]);
      }
      expect(server.counts).toEqual({ logins: 1, refreshes: 4, reuses: 0, refusals: 0 });
      expect(await tabs[1].ask("session", "getTokens")).not.toHaveProperty("refresh_token");
      server.revoke();
      expect(await tabs[1].ask("calls")).toMatchObject([{ reason: "refresh-refused" }]);
    });

    test("a late refresh does not set its cookie over a newer login's", async ({
      openTabs,
      server,
    }) => {
      const [tab] = await openTabs(1, config);
      await tab.ask("session", "login", ALICE);
      server.expire();
      const gate = server.hold("/refresh", "after");
      const call = tab.ask("calls");
      await gate.reached;
      await tab.ask("session", "login", BOB);
      expect(await call).toMatchObject([{ code: "login-required" }]);
      gate.release();
      await tab.ask("session", "refresh");
      expect(await tab.ask("calls")).toEqual(["bob"]);
    });

    test("refresh() restores a session from the cookie alone", async ({ openTabs }) => {
      const [first] = await openTabs(1, config);
      await first.ask("session", "login", ALICE);
      const [fresh] = await openTabs(1, { ...config, storage: "webStorage" });
      await fresh.ask("session", "refresh");
      expect(await fresh.ask("calls")).toEqual(["alice"]);
    });
  });
}

test("a custom token header does not follow a redirect", async ({ openTabs, server, site }) => {
  const [tab] = await openTabs(1, {
    storage: "webStorage",
    client: { attach: { header: "x-token" } },
  });
  await tab.ask("session", "login", ALICE);
  server.routes["/me"] = () => ({ status: 302, headers: { location: `${site.url}/elsewhere` } });
  expect(await tab.ask("calls")).toMatchObject([{ code: "config" }]);
  expect(site.to("/elsewhere")).toEqual([]);
});
