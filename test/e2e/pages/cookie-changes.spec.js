// Where a browser's cookie meets logouts, restores, restarts, slow responses and the courier.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { ALICE, BOB, SECRET } from "../../support/authority.js";
import { openTab } from "../../support/tabs.js";
import { expect, test } from "../fixtures.js";

const MODES = { refresh: { refreshVia: "cookie" }, session: { cookieOnly: true } };

/** A login that the server handles on a page of its own, and that the session knows nothing of. */
async function logInOnServer({ page }, server, user) {
  const form = { method: "POST", body: JSON.stringify(user), credentials: "include" };
  await page.evaluate((args) => fetch(...args).then(() => {}), [server.urls.login, form]);
}

async function reload(tab) {
  await tab.page.reload();
  await tab.start();
}

/** Makes the `user` route name each user by an id, so that the session can tell them apart. */
function withUserRoute(server) {
  server.routes["/user"] = (_request, usual) => {
    const reply = usual();
    return reply.body.user ? { body: { id: reply.body.user } } : reply;
  };
  return { user: `${server.url}/user` };
}

/**
 * With a session cookie, another tab that hears of a login checks the cookie at the `user` route.
 * This waits until it has, so that the test's next step does not overlap with that check.
 */
async function logInAndAwaitCheck(tab, other, server, user) {
  const before = server.to("/user").length;
  await tab.ask("session", "login", user);
  // The login makes one of these requests itself.
  await expect.poll(() => server.to("/user").length).toBeGreaterThanOrEqual(before + 2);
  await other.page.evaluate(async () => {
    await globalThis.session.getTokens();
    while ((await navigator.locks.query()).held.some(({ name }) => name.includes(":cookie:")));
  });
}

for (const [cookie, mode] of Object.entries(MODES)) {
  test.describe(`a ${cookie} cookie`, () => {
    test.use({ backendOptions: { cookie } });
    const config = (storage, more) => ({
      storage,
      endpoints: { ...mode, ...more },
      session: { restore: true },
    });

    for (const [status, storage] of [
      [403, "memoryStorage"],
      [403, "indexedDbStorage"],
      [404, "webStorage"],
    ]) {
      test(`is not restored after a logout that got ${status}, with ${storage}`, async ({
        openTabs,
        server,
      }) => {
        const [tab] = await openTabs(1, config(storage));
        await tab.ask("session", "login", ALICE);
        server.routes["/logout"] = () => ({ status });
        await tab.ask("session", "logout");
        for (let page = 0; page < 2; page++) {
          await expect.poll(() => tab.ask("events", "error")).toHaveLength(1);
          await reload(tab);
          expect(await tab.ask("calls")).toMatchObject([{ code: "login-required" }]);
          expect(await tab.ask("statuses")).toEqual(["logged-out"]);
          expect(await tab.ask("logs")).toContainEqual(
            expect.stringContaining("logout is pending"),
          );
        }
      });
    }

    test("is restored after a logout that got 403, if it is another user's by then", async ({
      openTabs,
      server,
    }) => {
      const [tab] = await openTabs(1, config("memoryStorage", withUserRoute(server)));
      await tab.ask("session", "login", ALICE);
      server.routes["/logout"] = () => ({ status: 403 });
      await tab.ask("session", "logout");
      for (const [user, status] of [
        [undefined, "logged-out"],
        [BOB, "logged-in"],
      ]) {
        await expect.poll(() => tab.ask("events", "error")).toHaveLength(1);
        if (user) await logInOnServer(tab, server, user);
        await reload(tab);
        await expect.poll(() => tab.ask("statuses")).toEqual([status]);
      }
      expect(await tab.ask("calls")).toEqual(["bob"]);
    });

    test("is not restored if a logout that fails follows the login at once", async ({
      openTabs,
      server,
    }) => {
      const [tab] = await openTabs(1, config("memoryStorage"));
      server.routes["/logout"] = () => ({ status: 500 });
      await tab.page.evaluate(async (user) => {
        await globalThis.session.login(user);
        await globalThis.session.logout();
      }, ALICE);
      await reload(tab);
      expect(await tab.ask("calls")).toMatchObject([{ code: "login-required" }]);
    });

    test("that the server gave to another user is told to a tab with its own storage", async ({
      openTabs,
      server,
    }) => {
      const endpoints = { ...mode, ...withUserRoute(server) };
      const [first, second] = await openTabs(2, { storage: "memoryStorage", endpoints });
      if (cookie === "session") await logInAndAwaitCheck(first, second, server, ALICE);
      else await first.ask("session", "login", ALICE);
      await logInOnServer(second, server, BOB);
      await second.ask("session", "refresh");
      const shownUser = () => first.page.evaluate(() => globalThis.session.getState().user);
      await expect.poll(shownUser).toEqual({ id: "bob" });
    });

    test("is restored after a logout that got 401 but ended the login, and a new one", async ({
      openTabs,
      server,
    }) => {
      const [tab] = await openTabs(1, config("memoryStorage"));
      await tab.ask("session", "login", ALICE);
      server.routes["/logout"] = (_request, usual) => ({ ...usual(), status: 401 });
      await tab.ask("session", "logout");
      await expect.poll(() => tab.ask("stored")).not.toMatch(/"owed":\d/);
      await logInOnServer(tab, server, ALICE);
      await reload(tab);
      expect(await tab.ask("calls")).toEqual(["alice"]);
    });

    test("is restored when a page that started offline is online", async ({
      openTabs,
      context,
    }) => {
      const [tab] = await openTabs(1, config("memoryStorage"));
      await tab.ask("session", "login", ALICE);
      await tab.page.reload();
      await context.setOffline(true);
      await tab.start();
      await expect.poll(() => tab.ask("status")).toBe("logged-out");
      await context.setOffline(false);
      await expect.poll(() => tab.ask("status")).toBe("logged-in");
      expect(await tab.ask("events", "login-required")).toEqual([]);
    });

    test("is tried again after an outage, although an earlier login ended with a bare 401", async ({
      openTabs,
      server,
    }) => {
      const [tab] = await openTabs(1, config("indexedDbStorage"));
      await tab.ask("session", "login", ALICE);
      server.expire();
      server.routes["/refresh"] = () => ({ status: 401 });
      expect(await tab.ask("calls")).toMatchObject([{ reason: "refresh-refused" }]);
      await logInOnServer(tab, server, BOB);
      server.routes["/refresh"] = () => {
        delete server.routes["/refresh"];
        return { status: 503 };
      };
      await reload(tab);
      await expect.poll(() => tab.ask("statuses")).toEqual(["logged-in"]);
      expect(await tab.ask("calls")).toEqual(["bob"]);
    });

    test("is set again if a slow logout's response deletes a new login's", async ({
      openTabs,
      server,
    }) => {
      const [tab] = await openTabs(1, config("indexedDbStorage"));
      await tab.ask("session", "login", ALICE);
      const cleared = ["rt=; Path=/refresh; Max-Age=0", "sid=; Path=/; Max-Age=0"];
      let answer;
      server.routes["/logout"] = (_request, usual) =>
        new Promise((resolve) => {
          answer = () => resolve({ ...usual(), headers: { "set-cookie": cleared } });
        });
      await tab.ask("session", "logout");
      await tab.ask("session", "login", BOB);
      await expect.poll(() => !!answer).toBe(true);
      answer();
      await expect.poll(() => server.counts.logins).toBe(3);
      await tab.ask("session", "refresh");
      expect(await tab.ask("calls")).toEqual(["bob"]);
    });

    test("goes to the server with the logout first, if a login follows in the same tick", async ({
      openTabs,
      server,
    }) => {
      const [tab] = await openTabs(1, config("indexedDbStorage"));
      await tab.ask("session", "login", ALICE);
      server.requests.length = 0;
      const [, , me] = await tab.page.evaluate((user) => {
        const { session, api } = globalThis;
        return Promise.all([session.logout(), session.login(user), api("/me")]);
      }, BOB);
      expect(me.user).toBe("bob");
      expect(server.requests.slice(0, 2).map(({ path }) => path)).toEqual(["/logout", "/login"]);
    });

    test("does not hold up another tab's calls behind a slow logout", async ({
      openTabs,
      server,
    }) => {
      const [first, second] = await openTabs(2, { storage: "indexedDbStorage", endpoints: mode });
      await first.ask("session", "login", ALICE);
      // A tab that reads the record only after the logout would never hear of this login.
      await expect.poll(() => second.ask("events", "login")).toHaveLength(1);
      const gate = server.hold("/logout", "after");
      await first.ask("session", "logout");
      await first.ask("session", "login", BOB);
      await expect.poll(() => second.ask("events", "login")).toHaveLength(2);
      expect(await second.ask("calls")).toEqual(["bob"]);
      // The login is sent again once the logout is over, so the call did not wait for that.
      expect(server.counts.logins).toBe(2);
      gate.release();
    });

    test("with no logout route is taken up by refresh() after `remember: false`", async ({
      openTabs,
      server,
      context,
    }) => {
      const [tab] = await openTabs(1, config("memoryStorage", { logout: null }));
      await tab.ask("session", "login", ALICE, { remember: false });
      await context.clearCookies({ name: "tokenkeep-session" });
      await reload(tab);
      await expect.poll(() => tab.ask("statuses")).toEqual(["logged-out"]);
      await logInOnServer(tab, server, BOB);
      await tab.ask("session", "refresh");
      expect(await tab.ask("calls")).toEqual(["bob"]);
    });

    for (const [remember, storage, routes] of [
      [false, "memoryStorage"],
      [false, "indexedDbStorage", { logout: null }],
      [true, "memoryStorage"],
    ]) {
      test(`that lasts 30 days obeys remember: ${remember}, with ${storage}`, async ({
        playwright,
        launchOptions,
        site,
        server,
      }) => {
        for (const path of ["/login", "/refresh"]) {
          server.routes[path] = (_request, usual) => {
            const reply = usual();
            const cookies = reply.headers?.["set-cookie"].map((it) => `${it}; Max-Age=2592000`);
            return cookies ? { ...reply, headers: { "set-cookie": cookies } } : reply;
          };
        }
        const profile = mkdtempSync(join(tmpdir(), "tokenkeep-profile-"));
        async function inBrowser(work) {
          const context = await playwright.chromium.launchPersistentContext(profile, launchOptions);
          const tab = await openTab(context, site.url, server, config(storage, routes));
          await work(tab).finally(() => context.close());
        }
        await inBrowser(async (tab) => {
          await tab.ask("session", "login", ALICE, { remember });
          await reload(tab);
          expect(await tab.ask("calls")).toEqual(["alice"]);
        });
        await inBrowser(async (tab) => {
          const expected = remember ? "alice" : { code: "login-required" };
          expect(await tab.ask("calls")).toMatchObject([expected]);
          // Where there is a logout route, the server must have ended the login.
          if (!routes) await expect.poll(() => tab.ask("stored")).not.toMatch(/"owed":\d/);
          await reload(tab);
          expect(await tab.ask("calls")).toMatchObject([expected]);
        });
        rmSync(profile, { recursive: true, maxRetries: 5 });
      });
    }
  });
}

test.describe("a refresh cookie and the courier", () => {
  test.use({ backendOptions: { cookie: "refresh" } });
  const config = { storage: "indexedDbStorage", courier: "script", endpoints: MODES.refresh };

  /** Alice's tab closes during a refresh, and the worker caches the reply. `other` stays open. */
  async function withCachedReply(openTabs, server) {
    const [tab, other] = await openTabs(2, config);
    await tab.ask("session", "login", ALICE);
    server.expire();
    const gate = server.hold("/refresh", "after");
    tab.ask("calls").catch(() => {});
    await gate.reached;
    await tab.page.close();
    gate.release();
    await expect.poll(() => other.ask("stored")).toContain(`a2-${SECRET}`);
    await logInOnServer(other, server, BOB);
    return other;
  }

  for (const where of ["a new page", "a page that was open"]) {
    test(`refresh() in ${where} finds a login that the server handled`, async ({
      openTabs,
      server,
    }) => {
      const tab = await withCachedReply(openTabs, server);
      if (where === "a new page") await reload(tab);
      await tab.ask("session", "refresh");
      expect(await tab.ask("calls")).toEqual(["bob"]);
    });
  }

  test("a login with a one-time code is kept when it overtakes a slow refresh", async ({
    openTabs,
    server,
  }) => {
    const [tab] = await openTabs(1, config);
    await tab.ask("session", "login", ALICE);
    const gate = server.hold("/refresh");
    tab.ask("session", "refresh").catch(() => {});
    await gate.reached;
    await tab.ask("session", "login", { ...BOB, otp: "123456" });
    await expect
      .poll(() => tab.ask("logs"))
      .toContainEqual(expect.stringContaining("log in again"));
    expect([await tab.ask("calls"), server.to("/logout")]).toEqual([["bob"], []]);
  });

  test("a new page's call is not given the earlier user's cached token", async ({
    openTabs,
    server,
  }) => {
    const tab = await withCachedReply(openTabs, server);
    await reload(tab);
    await tab.ask("calls");
    expect(server.to("/me").map(({ bearer }) => bearer)).not.toContain(`a2-${SECRET}`);
  });
});

test.describe("a late response in a session that is only a cookie", () => {
  test.use({ backendOptions: { cookie: "session" } });

  for (const [name, restoresEarlierUser] of [
    ["leaves another tab's new login alone", false],
    ["ends another tab's new login if it has put the earlier user's cookie back", true],
  ]) {
    test(name, async ({ openTabs, server }) => {
      server.routes["/logout"] = () => ({ status: 204 });
      const endpoints = { ...MODES.session, ...withUserRoute(server) };
      const [first, second] = await openTabs(2, { storage: "memoryStorage", endpoints });
      await logInAndAwaitCheck(first, second, server, ALICE);
      let answer;
      server.routes["/slow"] = ({ cookies }) =>
        new Promise((resolve) => {
          const headers = restoresEarlierUser && { "set-cookie": `sid=${cookies.sid}; Path=/` };
          answer = () => resolve({ body: {}, headers });
        });
      const slow = first.ask("calls", 1, 0, "/slow");
      await expect.poll(() => !!answer).toBe(true);
      await first.ask("session", "logout");
      await logInAndAwaitCheck(second, first, server, BOB);
      answer();
      await slow;
      // This waits for the check of the cookie.
      await first.ask("session", "getTokens");
      if (restoresEarlierUser) await expect.poll(() => second.ask("status")).toBe("logged-out");
      else expect([await second.ask("calls"), server.to("/logout").length]).toEqual([["bob"], 1]);
    });
  }
});
