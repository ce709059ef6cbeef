import { ALICE } from "../../support/authority.js";
import { CHROMIUM_FLAGS } from "../../support/programs.js";
import { burst, openTab } from "../../support/tabs.js";
import { ADAPTERS, expect, test } from "../fixtures.js";

async function stuckHolder(openTabs, server, config) {
  const [holder, ...rest] = await openTabs(3, config);
  await holder.ask("session", "login", ALICE);
  const gate = server.hold("/refresh");
  await holder.page.evaluate(() => void globalThis.session.refresh().catch(() => {}));
  await gate.reached;
  return { holder, rest, gate };
}

for (const storage of ADAPTERS) {
  test.describe(storage, () => {
    test("one tab takes over from a closed one, without waiting for its lease to time out", async ({
      openTabs,
      server,
    }) => {
      const { holder, rest } = await stuckHolder(openTabs, server, {
        storage,
        session: { timeout: 3600_000 },
      });
      server.expire();
      const calls = burst(rest);
      await holder.page.close();
      expect(await calls).toEqual([]);
      expect(server.to("/refresh")).toHaveLength(2);
    });

    test("a frozen holder stops no valid token, is replaced once, and wakes to change nothing", async ({
      openTabs,
      server,
      context,
    }) => {
      const { holder, rest } = await stuckHolder(openTabs, server, {
        storage,
        session: { timeout: 3000 },
      });
      // A paused page runs no script, and keeps its Web Lock.
      const cdp = await context.newCDPSession(holder.page);
      await cdp.send("Debugger.enable");
      const paused = new Promise((resolve) => cdp.once("Debugger.paused", resolve));
      cdp.send("Runtime.evaluate", { expression: "debugger" });
      await paused;
      expect(await burst(rest)).toEqual([]);
      server.expire();
      expect(await burst(rest)).toEqual([]);
      const record = await rest[0].ask("read");
      await cdp.send("Debugger.resume");
      expect(await holder.ask("calls")).toEqual(["alice"]);
      expect(await holder.ask("read")).toEqual(record);
      expect(server.counts).toMatchObject({ refreshes: 1, reuses: 0 });
    });

    test("a tab that is frozen in the middle of a read holds up no other", async ({
      openTabs,
      context,
    }) => {
      const [frozen, other] = await openTabs(2, { storage });
      const cdp = await context.newCDPSession(frozen.page);
      await cdp.send("Debugger.enable");
      const paused = new Promise((resolve) => cdp.once("Debugger.paused", resolve));
      const expression = `
        const { get } = IDBObjectStore.prototype;
        IDBObjectStore.prototype.get = function (key) {
          IDBObjectStore.prototype.get = get;
          queueMicrotask(() => { debugger; });
          return get.call(this, key);
        };
        void session.getTokens();`;
      cdp.send("Runtime.evaluate", { expression });
      await paused;
      try {
        await other.ask("session", "login", ALICE);
        expect(await other.ask("events", "error")).toEqual([]);
      } finally {
        await cdp.send("Debugger.resume");
      }
      expect(await frozen.ask("calls")).toEqual(["alice"]);
    });

    test("without Web Locks there is still one refresh per expiry", async ({
      openTabs,
      server,
    }) => {
      const tabs = await openTabs(4, {
        storage,
        before: () => void delete Navigator.prototype.locks,
      });
      expect(await tabs[0].page.evaluate(() => navigator.locks)).toBeUndefined();
      await tabs[0].ask("session", "login", ALICE);
      for (let expiry = 0; expiry < 5; expiry++) {
        server.expire();
        expect(await burst(tabs)).toEqual([]);
      }
      expect(server.counts).toMatchObject({ refreshes: 5, reuses: 0 });
    });

    test("cleared site data means logged out, and a login works again", async ({
      openTabs,
      context,
      site,
    }) => {
      const [tab] = await openTabs(1, { storage });
      await tab.ask("session", "login", ALICE);
      // Chromium may tell a page nothing of a clearing that meets a read, so the reads end first.
      await tab.ask("session", "getTokens");
      const cdp = await context.newCDPSession(tab.page);
      await cdp.send("Storage.clearDataForOrigin", { origin: site.url, storageTypes: "all" });
      await expect.poll(() => tab.ask("status")).toBe("logged-out");
      await tab.ask("session", "login", ALICE);
      await tab.ask("session", "refresh");
      expect(await tab.ask("calls")).toEqual(["alice"]);
    });
  });
}

test("a closed IndexedDB connection is reopened, even if the first try fails", async ({
  openTabs,
  server,
}) => {
  const before = () => {
    const { transaction } = IDBDatabase.prototype;
    IDBDatabase.prototype.transaction = function (...args) {
      globalThis.connection = this;
      return transaction.apply(this, args);
    };
  };
  const [tab] = await openTabs(1, { storage: "indexedDbStorage", before });
  await tab.ask("session", "login", ALICE);
  await tab.page.evaluate(() => {
    globalThis.connection.close();
    indexedDB.open = () => {
      delete indexedDB.open;
      throw new DOMException("The connection was closed.", "AbortError");
    };
  });
  server.expire();
  expect(await tab.ask("calls")).toEqual(["alice"]);
  expect(await tab.ask("events", "error")).toEqual([]);
});

test("localStorage.clear() logs every tab out", async ({ openTabs }) => {
  const tabs = await openTabs(2, { storage: "webStorage" });
  await tabs[0].ask("session", "login", ALICE);
  await tabs[0].page.evaluate(() => localStorage.clear());
  expect(await tabs[0].ask("session", "getTokens")).toBeUndefined();
  await expect.poll(() => tabs[1].ask("status")).toBe("logged-out");
});

test("when broadcasts are lost, a login and a logout still reach tabs on localStorage", async ({
  openTabs,
}) => {
  const before = () => {
    BroadcastChannel.prototype.postMessage = () => {};
  };
  const [first, second] = await openTabs(2, { storage: "webStorage", before });
  await first.ask("session", "login", ALICE);
  await expect.poll(() => second.ask("status")).toBe("logged-in");
  await first.ask("session", "logout");
  await expect.poll(() => second.ask("status")).toBe("logged-out");
});

test("a logout reaches the other tabs while localStorage takes no write", async ({ openTabs }) => {
  const [first, second] = await openTabs(2, { storage: "webStorage" });
  await first.ask("session", "login", ALICE);
  await expect.poll(() => second.ask("status")).toBe("logged-in");
  await first.page.evaluate(() => {
    Storage.prototype.setItem = Storage.prototype.removeItem = () => {
      throw new DOMException("Denied", "SecurityError");
    };
  });
  await first.ask("session", "logout");
  await expect.poll(() => second.ask("status")).toBe("logged-out");
});

test("when localStorage throws on access, the session goes on in memory", async ({
  openTabs,
  server,
}) => {
  const before = () =>
    void Object.defineProperty(globalThis, "localStorage", {
      get() {
        throw new DOMException("Denied", "SecurityError");
      },
    });
  const [tab] = await openTabs(1, { storage: "webStorage", before });
  await tab.ask("session", "login", ALICE);
  server.expire();
  expect(await tab.ask("calls")).toEqual(["alice"]);
  expect(await tab.ask("events", "error")).toMatchObject([
    { code: "storage", message: expect.stringMatching(/in memory/) },
  ]);
});

test("when localStorage is full, the tabs go on, with one refresh per expiry", async ({
  openTabs,
  server,
}) => {
  const tabs = await openTabs(3, { storage: "webStorage" });
  await tabs[0].ask("session", "login", ALICE);
  await tabs[0].page.evaluate(() => {
    for (let size = 2 ** 22; size >= 1; size /= 2) {
      try {
        localStorage.setItem(`filler ${size}`, "x".repeat(size));
      } catch {
        // Too large for what is left. The next is half the size.
      }
    }
  });
  for (let expiry = 0; expiry < 3; expiry++) {
    server.expire();
    expect(await burst(tabs)).toEqual([]);
  }
  expect(server.counts).toMatchObject({ refreshes: 3, reuses: 0 });
  const errors = await Promise.all(tabs.map((tab) => tab.ask("events", "error")));
  expect(errors.flat()[0].message).toMatch(/full/);
});

test("a page back from the back/forward cache learns of a logout", async ({
  playwright,
  launchOptions,
  site,
  server,
}) => {
  const browser = await playwright.chromium.launch({
    ...launchOptions,
    args: CHROMIUM_FLAGS,
    ignoreDefaultArgs: ["--disable-back-forward-cache"],
  });
  try {
    const context = await browser.newContext();
    // Chromium drops a cached page that is sent a message. Other browsers keep it, and lose the message.
    const before = () =>
      void Object.defineProperty(BroadcastChannel.prototype, "postMessage", { value() {} });
    const other = await openTab(context, site.url, server, { storage: "indexedDbStorage", before });
    await other.ask("session", "login", ALICE);
    const cached = await openTab(context, site.url, server, { storage: "indexedDbStorage" });
    await cached.page.evaluate((url) => {
      globalThis.session.subscribe(({ status }) => fetch(`${url}/now-${status}`));
    }, site.url);
    await cached.page.goto(`${site.url}/away`);
    await other.ask("session", "logout");
    expect(site.to("/now-logged-out")).toEqual([]);
    await cached.page.evaluate(() => history.back());
    // Only the restored page still has that subscription.
    await expect.poll(() => site.to("/now-logged-out").length).toBe(1);
  } finally {
    await browser.close();
  }
});
