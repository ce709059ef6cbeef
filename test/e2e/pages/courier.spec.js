import { ALICE, BOB, SECRET } from "../../support/authority.js";
import { untilWorkerIsActive } from "../../support/in-page.js";
import { openTab } from "../../support/tabs.js";
import { expect, test } from "../fixtures.js";

const WITH_COURIER = { storage: "indexedDbStorage", courier: "script", longTimeouts: true };

async function logInNewTab(openTabs, config) {
  const [tab] = await openTabs(1, { ...WITH_COURIER, ...config });
  await tab.ask("session", "login", ALICE);
  return tab;
}

async function loggedIn(openTabs, config) {
  const tab = await logInNewTab(openTabs, config);
  await tab.page.evaluate(untilWorkerIsActive);
  return tab;
}

/** For a test in which a page is meant to give up waiting. */
const USUAL_TIMEOUTS = { longTimeouts: false };

/** The page reloads once the server has rotated the token. The reply is still held. */
async function reloadDuringRefresh(tab, server) {
  server.expire();
  const gate = server.hold("/refresh", "after");
  tab.ask("calls").catch(() => {});
  await gate.reached;
  await tab.page.reload();
  await tab.start();
  return gate;
}

async function expectRenewals(tab, server, errors) {
  for (let expiry = 0; expiry < 2; expiry++) {
    server.expire();
    expect(await tab.ask("calls", 2)).toEqual(["alice", "alice"]);
  }
  expect(server.to("/refresh")).toHaveLength(2);
  expect((await tab.ask("events", "error")).map(({ message }) => message)).toEqual(errors);
}

test.describe("a worker that cannot be had costs one error event, and no login", () => {
  const policy = (site) => {
    site.headers["content-security-policy"] = "worker-src 'none'";
  };
  const CASES = [
    ["a content security policy", "script", policy, /Content Security Policy/i],
    ["a content security policy, with no file", "no file", policy, /content security policy/],
    ["a script that is missing", "/nowhere.js", () => {}, /MIME type/],
    ["a script on another origin", "http://localhost:1/worker.js", () => {}, /origin/],
    ["a script that a bundler has inlined", "data:text/javascript,", () => {}, /inline/],
  ];
  for (const [name, courier, arrange, why] of CASES) {
    test(name, async ({ openTabs, site, server }) => {
      arrange(site);
      await expectRenewals(await logInNewTab(openTabs, { courier }), server, [
        expect.stringMatching(why),
      ]);
    });
  }

  test("a script that is not the courier's", async ({ openTabs, site, server }) => {
    site.files["/courier-worker.js"] = "0";
    const tab = await loggedIn(openTabs, USUAL_TIMEOUTS);
    await expectRenewals(tab, server, [expect.stringMatching(/does not answer/)]);
  });

  test("no IndexedDB", async ({ openTabs, site, server }) => {
    const block = "indexedDB.open = () => { throw new Error('Not allowed'); };";
    site.files["/courier-worker.js"] = block + site.files["/courier-worker.js"];
    const tab = await loggedIn(openTabs, { before: block, storage: "webStorage" });
    const errors = [/IndexedDB is unavailable/, /no worker.*Not allowed/];
    await expectRenewals(
      tab,
      server,
      errors.map((it) => expect.stringMatching(it)),
    );
  });

  test("plain http", async ({ context, site, server }) => {
    // Answered from the loopback servers, under a name that makes no secure context.
    await context.route("http://app.test/**", async (route) => {
      const { pathname } = new URL(route.request().url());
      const base = pathname === "/" || site.files[pathname] ? site.url : server.url;
      await route.fulfill({ response: await route.fetch({ url: base + pathname }) });
    });
    const app = { url: "http://app.test", urls: { login: "/login", refresh: "/refresh" } };
    const tab = await openTab(context, `${app.url}/`, app, WITH_COURIER);
    await tab.ask("session", "login", ALICE);
    await expectRenewals(tab, server, [expect.stringMatching(/https or localhost/)]);
  });
});

test.describe("a worker that is silent leads to no second send", () => {
  /** The real worker, with its messages tampered with. */
  function tamper(site, code) {
    site.files["/courier-worker.js"] = code + site.files["/courier-worker.js"];
  }
  const MUTE = "MessagePort.prototype.postMessage = () => {};";
  /** The worker asks the server before it takes its lock, so a test can hold it there. */
  const askingFirst = (server) => `const request = navigator.locks.request.bind(navigator.locks);
    navigator.locks.request = async (...args) => {
      await fetch("${server.url}/worker-may-start");
      await request(...args);
      await fetch("/worker-is-done");
    };`;

  test("if it has sent the request", async ({ openTabs, site, server }) => {
    tamper(site, MUTE);
    await expectRenewals(await loggedIn(openTabs, USUAL_TIMEOUTS), server, [
      expect.stringMatching(/not answer/),
    ]);
  });

  for (const [name, reply] of [["a reply"], ["a refusal", { status: 403 }]]) {
    test(`if it wakes after the page has got ${name} itself`, async ({
      openTabs,
      site,
      server,
    }) => {
      tamper(site, MUTE + askingFirst(server));
      const start = server.hold("/worker-may-start");
      const tab = await loggedIn(openTabs, USUAL_TIMEOUTS);
      if (reply) server.routes["/refresh"] = () => reply;
      server.expire();
      await tab.ask("calls");
      start.release();
      await expect.poll(() => site.to("/worker-is-done").length).toBe(1);
      expect(server.to("/refresh")).toHaveLength(1);
    });
  }

  test("if a closed page's request reaches it after a logout", async ({
    openTabs,
    site,
    server,
  }) => {
    tamper(site, askingFirst(server));
    const start = server.hold("/worker-may-start");
    const tab = await loggedIn(openTabs, { endpoints: { logout: null } });
    server.expire();
    tab.ask("calls").catch(() => {});
    await start.reached;
    await tab.page.reload();
    await tab.start();
    await tab.ask("session", "logout");
    start.release();
    await expect.poll(() => site.to("/worker-is-done").length).toBe(1);
    expect(server.to("/refresh")).toEqual([]);
  });
});

test("an app's own service worker keeps the page", async ({ openTabs, site, server }) => {
  site.files["/app-worker.js"] = `addEventListener("fetch", (event) => {
    if (event.request.url.endsWith("/whose")) event.respondWith(new Response("the app's"));
  });`;
  const tab = await loggedIn(openTabs);
  await tab.page.evaluate(async () => {
    await navigator.serviceWorker.register("/app-worker.js");
    await navigator.serviceWorker.ready;
  });
  (await reloadDuringRefresh(tab, server)).release();
  expect(await tab.ask("calls")).toEqual(["alice"]);
  expect(await tab.page.evaluate(async () => (await fetch("/whose")).text())).toBe("the app's");
});

test("it registers again if the registration shows no worker, as it may in Firefox", async ({
  openTabs,
  server,
}) => {
  function hideFirstWorker() {
    const { serviceWorker } = navigator;
    serviceWorker.register = (...args) => {
      delete serviceWorker.register;
      return serviceWorker.register(...args).then(() => ({}));
    };
  }
  const tab = await loggedIn(openTabs, { before: hideFirstWorker });
  (await reloadDuringRefresh(tab, server)).release();
  expect(await tab.ask("calls")).toEqual(["alice"]);
});

test("it comes back after the app has unregistered every worker", async ({ openTabs, server }) => {
  const tab = await loggedIn(openTabs);
  await tab.ask("session", "refresh");
  await tab.page.evaluate(async () => {
    const [registration] = await navigator.serviceWorker.getRegistrations();
    const worker = registration.active;
    const gone = new Promise((resolve) => worker.addEventListener("statechange", resolve));
    await Promise.all([registration.unregister(), gone]);
  });
  (await reloadDuringRefresh(tab, server)).release();
  expect(await tab.ask("calls")).toEqual(["alice"]);
});

test.describe("a cached reply", () => {
  async function cached(openTabs, server, config) {
    const tab = await loggedIn(openTabs, config);
    (await reloadDuringRefresh(tab, server)).release();
    await expect.poll(() => tab.ask("stored")).toContain(`r2-${SECRET}`);
    return tab;
  }
  const skip = (tab, ms) =>
    tab.page.evaluate((later) => {
      const { now } = Date;
      Date.now = () => now() + later;
    }, ms);
  const count = (text, word) => text.split(word).length - 1;

  test("goes once it is stored", async ({ openTabs, server }) => {
    const tab = await cached(openTabs, server);
    await tab.ask("calls");
    await expect.poll(async () => count(await tab.ask("stored"), `r2-${SECRET}`)).toBe(1);
  });

  test("goes with another user's login", async ({ openTabs, server }) => {
    const tab = await cached(openTabs, server);
    await tab.ask("session", "login", BOB);
    await expect.poll(() => tab.ask("stored")).not.toContain(`r2-${SECRET}`);
    expect(await tab.ask("calls")).toEqual(["bob"]);
  });

  async function startAfterTwoDays(tab, start = tab.start) {
    await tab.page.reload();
    await skip(tab, 2 * 86_400_000);
    await start();
  }

  test("still saves the login after two days, and the log says so", async ({
    openTabs,
    server,
  }) => {
    const tab = await cached(openTabs, server);
    await startAfterTwoDays(tab);
    expect(await tab.ask("calls")).toEqual(["alice"]);
    expect(server.counts.reuses).toBe(0);
    expect(await tab.ask("logs")).toContainEqual(expect.stringContaining("using a cached reply"));
  });

  test("is not deleted by the page of another storage", async ({ openTabs, server }) => {
    const tab = await cached(openTabs, server);
    const other = { url: server.url, urls: server.urls, ...WITH_COURIER, key: "other" };
    await startAfterTwoDays(tab, () => tab.ask("start", other));
    // A logout waits for the clean-up of the cache.
    await tab.ask("session", "logout");
    await startAfterTwoDays(tab);
    expect(await tab.ask("calls")).toEqual(["alice"]);
  });

  test("goes after a day if its record was cleared", async ({ openTabs, server }) => {
    const tab = await cached(openTabs, server, { storage: "webStorage" });
    await startAfterTwoDays(tab, async () => {
      await tab.page.evaluate(() => localStorage.clear());
      await tab.start();
    });
    await expect.poll(() => tab.ask("stored")).not.toContain(`r2-${SECRET}`);
    await expect
      .poll(() => tab.ask("logs"))
      .toContainEqual(expect.stringContaining("deleted a cached"));
  });

  for (const life of [60, undefined]) {
    test(`counts its life (${life}) from when it came`, async ({ openTabs, server }) => {
      server.life = life;
      const tab = await cached(openTabs, server, { session: { timeout: 3600_000 } });
      server.life = 3600;
      server.expire();
      await skip(tab, 61_000);
      expect(await tab.ask("calls")).toEqual(["alice"]);
      expect(server.counts).toMatchObject({ refreshes: 2, reuses: 0 });
    });
  }

  test("that was a failure is not given again", async ({ openTabs, server }) => {
    const tab = await loggedIn(openTabs);
    server.routes["/refresh"] = (_request, usual) =>
      server.to("/refresh").length > 1 ? usual() : { body: { errcode: -1, errmsg: "system busy" } };
    server.expire();
    expect(await tab.ask("calls")).toEqual(["alice"]);
  });

  test("saves the login when it came too late for the page's timeout", async ({
    openTabs,
    server,
  }) => {
    const tab = await loggedIn(openTabs, { session: { timeout: 3000 }, ...USUAL_TIMEOUTS });
    server.expire();
    const gate = server.hold("/refresh", "after");
    expect(await tab.ask("calls")).toMatchObject([{ code: "auth-unavailable" }]);
    gate.release();
    await expect.poll(() => tab.ask("calls")).toEqual(["alice"]);
    expect(server.counts.reuses).toBe(0);
  });

  test("is none after a logout that came while it was on its way", async ({ openTabs, server }) => {
    const tab = await loggedIn(openTabs);
    const gate = await reloadDuringRefresh(tab, server);
    await tab.ask("session", "logout");
    gate.release();
    const held = () => navigator.locks.query().then((locks) => locks.held.length);
    await expect.poll(() => tab.page.evaluate(held)).toBe(0);
    expect(await tab.ask("stored")).not.toContain(SECRET);
  });
});

test("a provider of your own, with two requests to a refresh, outlasts a reload", async ({
  openTabs,
  server,
}) => {
  server.routes["/nonce"] = () => ({ body: { nonce: server.to("/nonce").length } });
  const tab = await loggedIn(openTabs, { provider: "two steps" });
  (await reloadDuringRefresh(tab, server)).release();
  expect(await tab.ask("calls")).toEqual(["alice"]);
  expect(server.to("/refresh")).toMatchObject([{ fields: { nonce: "1" } }]);
});

test("so does one that had to make its request twice", async ({ openTabs, server }) => {
  server.routes["/nonce"] = () => ({ body: { nonce: 1 } });
  const tab = await loggedIn(openTabs, { provider: "two steps" });
  server.expire();
  const gate = await new Promise((resolve) => {
    server.routes["/refresh"] = () => {
      resolve(server.hold("/refresh", "after"));
      return { status: 419 };
    };
    tab.ask("calls").catch(() => {});
  });
  await gate.reached;
  await tab.page.reload();
  await tab.start();
  gate.release();
  expect(await tab.ask("calls")).toEqual(["alice"]);
});

test("the call that starts an early renewal does not wait for it", async ({ openTabs, server }) => {
  server.life = 3600;
  const tab = await loggedIn(openTabs);
  const gate = server.hold("/refresh", "after");
  // With no timers, a call that waited for one would never end.
  const result = await tab.page.evaluate(() => {
    const { now } = Date;
    Date.now = () => now() + 3590_000;
    globalThis.setTimeout = () => {};
    return globalThis.ask("calls");
  });
  expect(result).toEqual(["alice"]);
  await gate.reached;
  gate.release();
});

test.describe("with a refresh cookie", () => {
  test.use({ backendOptions: { cookie: "refresh" } });
  const endpoints = { refreshVia: "cookie" };

  test("a closed page's refresh sets no cookie over a newer login's", async ({
    openTabs,
    server,
  }) => {
    const tab = await loggedIn(openTabs, { endpoints });
    const gate = await reloadDuringRefresh(tab, server);
    const { res } = await gate.reached;
    await tab.ask("session", "login", BOB);
    await expect.poll(() => res.destroyed).toBe(true);
    gate.release();
    await tab.ask("session", "refresh");
    expect(await tab.ask("calls")).toEqual(["bob"]);
  });

  test("and memory storage, a slow refresh lands first and no token is at rest", async ({
    openTabs,
    server,
  }) => {
    const tab = await loggedIn(openTabs, { endpoints, storage: "memoryStorage" });
    const gate = await reloadDuringRefresh(tab, server);
    const restored = tab.ask("session", "refresh");
    // Longer than a page would wait for it without a courier.
    await tab.page.waitForTimeout(3000);
    gate.release();
    await restored;
    expect(await tab.ask("calls")).toEqual(["alice"]);
    expect(await tab.ask("stored")).not.toContain(SECRET);
  });
});
