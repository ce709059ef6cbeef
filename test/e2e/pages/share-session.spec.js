import { setTimeout as sleep } from "node:timers/promises";
import { createSession, endpoints } from "tokenkeep";
import { cookieSupport } from "tokenkeep/node";
import { authFixtures, shareSession } from "tokenkeep/playwright";
import { CookieJar } from "tough-cookie";
import { ALICE, SECRET } from "../../support/authority.js";
import { stopClockAt } from "../../support/in-page.js";
import { burst, openTab } from "../../support/tabs.js";
import { expect, test } from "../fixtures.js";

const MODES = [
  { name: "IndexedDB", storage: "indexedDB" },
  { name: "localStorage", storage: "localStorage" },
  {
    name: "a refresh cookie",
    storage: "indexedDB",
    cookie: "refresh",
    options: { refreshVia: "cookie" },
  },
  {
    name: "a session cookie",
    storage: "localStorage",
    cookie: "session",
    options: { cookieOnly: true },
  },
  { name: "a courier", storage: "indexedDB", courier: "script" },
  {
    name: "a courier and a refresh cookie",
    storage: "indexedDB",
    courier: "no file",
    cookie: "refresh",
    options: { refreshVia: "cookie" },
  },
];

for (const { name, storage, cookie, options, courier } of MODES) {
  test.describe(`with ${name} and the API on another origin`, () => {
    test.use({ backendOptions: { cookie } });

    test("two contexts stay logged in, and only Node spends the refresh token", async ({
      browser,
      context,
      server,
      site,
    }) => {
      const provider = endpoints({ ...server.urls, ...options });
      const session = createSession({
        provider,
        credentials: ALICE,
        cookies: cookieSupport(CookieJar),
      });
      const config = {
        longTimeouts: !!courier,
        storage: storage === "indexedDB" ? "indexedDbStorage" : "webStorage",
        endpoints: options,
        courier,
      };
      const second = await browser.newContext();
      const tabs = [];
      for (const each of [context, second]) {
        await shareSession(each, {
          session,
          storage,
          origin: site.url,
          refreshURL: server.urls.refresh,
        });
        tabs.push(await openTab(each, site.url, server, config));
      }
      expect(await burst(tabs)).toEqual([]);
      for (let expiry = 0; expiry < 2; expiry++) {
        server.expire();
        expect(await burst(tabs)).toEqual([]);
        await tabs[0].page.reload();
        await tabs[0].start();
      }
      tabs.push(await openTab(context, site.url, server, config));

      await tabs[1].ask("session", "logout");
      expect(await tabs[1].ask("calls")).toMatchObject([{ code: "login-required" }]);
      server.expire();
      expect(await burst([tabs[0], tabs[2]])).toEqual([]);
      expect(server.counts).toEqual({ logins: 1, refreshes: 3, reuses: 0, refusals: 0 });
      const senders = server.to("/refresh").map(({ headers }) => headers["user-agent"]);
      expect(senders).toEqual(["node", "node", "node"]);
      expect(JSON.stringify([await tabs[0].ask("read"), await context.cookies()])).not.toMatch(
        /r\d+-PLANTED/,
      );
      await second.close();
    });
  });
}

test.describe("a token in its last seconds, whose renewal is under way,", () => {
  const LIFE = 18;
  test.use({ backendOptions: { life: LIFE } });
  const { now } = Date;
  test.afterEach(() => {
    Date.now = now;
  });

  async function shareDuringRenewal({ context, server, site }, meanwhile) {
    const session = createSession({ provider: endpoints(server.urls) });
    await session.login(ALICE);
    // The token is past half of its life, and stays there however long the test takes.
    stopClockAt(Date.now() + LIFE * 500 + 100);
    const gate = server.hold("/refresh");
    let failure;
    session.refresh().catch((error) => (failure = error));
    await gate.reached;
    const app = { origin: site.url, refreshURL: server.urls.refresh, storage: "indexedDB" };
    await Promise.all([
      shareSession(context, { session, ...app }),
      sleep(1000).then(() => meanwhile({ session, gate })),
    ]);
    expect(failure, "the renewal has not timed out").toBeUndefined();
    const tab = await openTab(context, site.url, server, { storage: "indexedDbStorage" });
    return (await tab.ask("read")).access_token;
  }

  test("is not shared if the new one comes", async ({ context, server, site }) => {
    const shared = shareDuringRenewal({ context, server, site }, ({ gate }) => gate.release());
    expect(await shared).toBe(`a2-${SECRET}`);
  });

  test("is shared if the server stays silent", async ({ context, server, site }) => {
    expect(await shareDuringRenewal({ context, server, site }, () => {})).toBe(`a1-${SECRET}`);
  });

  test("is not shared after a logout", async ({ context, server, site }) => {
    const shared = shareDuringRenewal({ context, server, site }, ({ session }) => session.logout());
    await expect(shared).rejects.toMatchObject({ code: "login-required" });
  });
});

test("a wrong option is named", async ({ context }) => {
  const session = createSession({ provider: {} });
  const options = { session, origin: "http://127.0.0.1:1", refreshURL: "/refresh" };
  await expect(shareSession(context, options)).rejects.toThrow("`storage`");
  expect(() => authFixtures({ provider: {} })).toThrow("`accounts`");
});
