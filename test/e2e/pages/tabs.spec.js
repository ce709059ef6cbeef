import { ALICE, BOB } from "../../support/authority.js";
import { STORAGE_CONTRACT } from "../../support/storage-contract.js";
import { remoteStorage } from "../../support/storage-driver.js";
import { burst } from "../../support/tabs.js";
import { ADAPTERS, expect, test } from "../fixtures.js";

for (const storage of ADAPTERS) {
  test.describe(storage, () => {
    for (const [name, check] of Object.entries(STORAGE_CONTRACT)) {
      test(`contract: ${name}`, ({ openTabs }) =>
        check(
          async (count) =>
            (await openTabs(count, { storage })).map((tab) => remoteStorage(tab.ask)),
          expect,
          // A large record reaches other tabs' localStorage slowly, so a stale read is certain.
          storage === "webStorage" ? 70_000 : 0,
        ));
    }

    test("8 tabs × 5 calls meet each of 20 expiries with one refresh", async ({
      openTabs,
      server,
    }) => {
      const tabs = await openTabs(8, { storage });
      await tabs[0].ask("session", "login", ALICE);
      for (let expiry = 0; expiry < 20; expiry++) {
        server.expire();
        expect(await burst(tabs)).toEqual([]);
      }
      expect(server.counts).toEqual({ logins: 1, refreshes: 20, reuses: 0, refusals: 0 });
    });

    test("revocation fires login-required once in each tab, idle ones too", async ({
      openTabs,
      server,
    }) => {
      const tabs = await openTabs(4, { storage });
      await tabs[0].ask("session", "login", ALICE);
      await burst(tabs);
      server.revoke();
      expect(await burst(tabs.slice(1))).toHaveLength(15);
      await expect
        .poll(() => tabs[0].ask("events", "login-required"))
        .toEqual([{ type: "login-required", reason: "refresh-refused", remote: true }]);
      await burst(tabs);
      for (const tab of tabs) {
        expect(await tab.ask("events", "login-required")).toMatchObject([
          { reason: "refresh-refused" },
        ]);
      }
      expect(server.to("/refresh")).toHaveLength(1);
    });

    test("login and logout in one tab reach the others", async ({ openTabs }) => {
      const [first, second] = await openTabs(2, { storage });
      await first.ask("session", "login", BOB);
      await expect
        .poll(() => second.ask("events", "login"))
        .toEqual([{ type: "login", remote: true }]);
      expect(await second.ask("calls")).toEqual(["bob"]);
      await second.ask("session", "logout");
      await expect
        .poll(() => first.ask("events", "logout"))
        .toEqual([{ type: "logout", remote: true }]);
      expect(await first.ask("status")).toBe("logged-out");
      expect(await first.ask("events", "login-required")).toEqual([]);
    });

    test("a reload keeps the login", async ({ openTabs }) => {
      const [tab] = await openTabs(1, { storage });
      await tab.ask("session", "login", ALICE);
      await tab.page.reload();
      await tab.start();
      expect(await tab.ask("calls")).toEqual(["alice"]);
    });
  });
}

test("a Web Worker shares an IndexedDB session with its page", async ({ openTabs, server }) => {
  const [tab] = await openTabs(1, { storage: "indexedDbStorage" });
  await tab.ask("session", "login", ALICE);
  server.expire();
  const results = await tab.page.evaluate(
    async (config) => {
      const worker = new Worker("/tab.js", { type: "module" });
      const askWorker = (...command) =>
        new Promise((resolve) => {
          worker.onmessage = ({ data }) => resolve(data);
          worker.postMessage(command);
        });
      await askWorker("start", config);
      return Promise.all([askWorker("calls", 2), globalThis.ask("calls", 2)]);
    },
    { storage: "indexedDbStorage", url: server.url, urls: server.urls },
  );
  expect(results.flat()).toEqual(["alice", "alice", "alice", "alice"]);
  expect(server.counts).toMatchObject({ refreshes: 1, reuses: 0 });
});

test("relative URLs resolve against the page, whose origin alone gets the token", async ({
  context,
  server,
  site,
}) => {
  for (const path of ["/", "/tab.js"]) {
    server.routes[path] = async () => {
      const response = await fetch(site.url + path);
      return {
        headers: { "content-type": response.headers.get("content-type") },
        body: await response.text(),
      };
    };
  }
  server.routes["/old-login"] = () => ({ status: 307, headers: { location: "/login" } });
  const page = await context.newPage();
  await page.goto(server.url);
  const users = await page.evaluate(async (credentials) => {
    await globalThis.ask("start", {
      storage: "webStorage",
      urls: { login: "old-login", refresh: "/refresh" },
    });
    await globalThis.session.login(credentials);
    return globalThis.ask("calls");
  }, ALICE);
  expect(users).toEqual(["alice"]);

  await page.evaluate(async (other) => {
    const { host } = new URL(other);
    const call = (path) => globalThis.ask("calls", 1, 0, path);
    for (const start of ["//", "/\\", "/\t/"]) await call(`${start}${host}/elsewhere`);
    document.head.append(Object.assign(document.createElement("base"), { href: other }));
    await call("/elsewhere");
  }, site.url);
  expect(site.to("/elsewhere").map(({ bearer }) => bearer)).toEqual(Array(4).fill(undefined));
});
