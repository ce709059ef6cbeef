import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { backend, sleep, until } from "../support/helpers.js";
import { stopClockAt } from "../support/in-page.js";
import { WAYS } from "../support/leaving.js";
import { ADAPTERS, BROWSER, openApp } from "./browser.js";

const ROUNDS = Number(process.env.ROUNDS ?? 18);
const SEED = Number(process.env.SEED ?? 1);
const LATENCY = 60;
const HOUR = 3600_000;

const call = () => globalThis.ask("calls");

async function loggedIn(config, tabCount = 1) {
  const server = await backend({ cookie: config.cookie });
  const endpoints = { refresh: { refreshVia: "cookie" }, session: { cookieOnly: true } }[
    config.cookie
  ];
  const { site, openTabs } = await openApp(server, { ...config, endpoints });
  const tabs = await openTabs(tabCount);
  await tabs[0].ask("session", "login", ALICE);
  return { server, site, tabs, tab: tabs[0] };
}

/** The page goes when the server has rotated the token, and the reply leaves once the next has loaded. */
async function goDuringRefresh({ server, tab }, way, afterReply) {
  server.expire();
  const gate = server.hold("/refresh", "after");
  await tab.interrupt({ work: call, when: gate.reached, way });
  const result = tab.ask("calls");
  // This gives a page that does not wait for the reply the time to send the spent token.
  await sleep(200);
  gate.release();
  await afterReply?.(result);
  return result;
}

/** `logout()` waits 2 s by this clock for the courier's cache to be cleared, so the clock stands still. */
async function logOutWithoutTimeLimit() {
  const time = performance.now();
  performance.now = () => time;
  await globalThis.session.logout();
  delete performance.now;
}

const SET_UPS = [
  ...ADAPTERS.map((storage) => ({ storage, courier: "script" })),
  { storage: "indexedDbStorage", courier: "script", cookie: "refresh" },
  { storage: "webStorage", courier: "script", cookie: "session" },
  ...(BROWSER === "chromium" ? [{ storage: "indexedDbStorage", courier: "no file" }] : []),
];

test(`${BROWSER}: without a courier, a reload during a refresh ends the login`, async () => {
  const it = await loggedIn({ storage: "indexedDbStorage" });
  // A page that is leaving sees its request fail. If the next page is slow to load, a timer would
  // make this one send the token again, and the server would count two reuses.
  await it.tab.page.evaluate(() => {
    const original = setTimeout;
    globalThis.setTimeout = (...args) => globalThis.isLeaving || original(...args);
  });
  expect(await goDuringRefresh(it, "reload")).toMatchObject([{ reason: "refresh-refused" }]);
  expect(it.server.counts.reuses).toBe(1);
});

describe.each(SET_UPS)(`${BROWSER}, %j`, { timeout: 600_000 }, (config) => {
  test("the login outlasts a page that goes, in each way, while its refresh is at the server", async () => {
    const it = await loggedIn(config);
    for (const way of WAYS) expect(await goDuringRefresh(it, way), way).toEqual(["alice"]);
    expect(it.server.counts).toMatchObject({ logins: 1, reuses: 0, refusals: 0 });
    // A session cookie that has landed is simply renewed again.
    if (config.cookie !== "session") expect(it.server.counts.refreshes).toBe(3);
    expect(await it.tab.ask("events", "error")).toEqual([]);
  });

  test("and one that goes at any moment, with a second tab waiting and a reload in the takeover", async () => {
    const { server, tabs } = await loggedIn(config, 2);
    const [tab, other] = tabs;
    server.routes["/refresh"] = async (_request, usual) => {
      await sleep(LATENCY / 2);
      const reply = usual();
      await sleep(LATENCY / 2);
      return reply;
    };
    async function timeRenewal() {
      server.expire();
      const began = performance.now();
      await tab.ask("calls");
      return performance.now() - began;
    }
    const span = 1.1 * Math.min(await timeRenewal(), await timeRenewal());

    const moment = fc
      .noBias(fc.integer({ min: 0, max: 100 }))
      .map((percent) => (percent / 100) * span);
    const plan = fc.record({
      first: moment,
      second: moment,
      waits: fc.boolean(),
      twice: fc.boolean(),
    });
    // A cookie's successor waits 2 s each time.
    const numRuns = config.cookie ? Math.ceil(ROUNDS / 3) : ROUNDS;
    for (const [round, it] of fc.sample(plan, { seed: SEED, numRuns }).entries()) {
      server.expire();
      const going = tab.interrupt({ work: call, when: it.first, way: WAYS[round % WAYS.length] });
      const waiting = it.waits ? sleep(it.second / 2).then(() => other.ask("calls")) : ["alice"];
      await going;
      if (it.twice) await tab.interrupt({ work: call, when: it.second / 2, way: "reload" });
      expect([await tab.ask("calls"), await waiting], JSON.stringify(it)).toEqual([
        ["alice"],
        ["alice"],
      ]);
    }
    expect(server.counts).toMatchObject({ logins: 1, reuses: 0, refusals: 0 });
  });

  test("a logout wins over the reply that a page left behind, and no store keeps a token", async () => {
    const { server, tab } = await loggedIn(config);
    server.expire();
    const gate = server.hold("/refresh", "after");
    await tab.interrupt({ work: call, when: gate.reached, way: "reload" });
    gate.release();
    const cached = config.cookie === "session" ? '{\\"ok\\":true}' : `a2-${SECRET}`;
    await until(async () => (await tab.ask("stored")).includes(cached));
    await tab.page.evaluate(logOutWithoutTimeLimit);
    expect(await tab.ask("stored")).not.toContain(SECRET);
    await tab.interrupt({ work: () => {}, when: 0, way: "reload" });
    expect(await tab.ask("calls")).toMatchObject([{ reason: "no-tokens" }]);
    expect(server.counts.reuses).toBe(0);
  });
});

test(`${BROWSER}: a page that starts deletes the replies that earlier pages did not live to delete`, async () => {
  const { server, tab } = await loggedIn({ storage: "indexedDbStorage", courier: "script" });
  // The worker still caches its replies, but none of this page's clean-ups happens.
  await tab.page.evaluate(() => {
    const { open } = IDBFactory.prototype;
    IDBFactory.prototype.open = function (name, ...rest) {
      if (name === "tokenkeep-courier") throw new Error("the page has gone");
      return open.call(this, name, ...rest);
    };
    globalThis.reopen = () => Object.assign(IDBFactory.prototype, { open }) && undefined;
  });
  for (const _ of [1, 2]) {
    server.expire();
    expect(await tab.ask("calls")).toEqual(["alice"]);
  }
  await tab.ask("session", "logout");
  await tab.page.evaluate(() => globalThis.reopen());
  expect(await tab.ask("stored")).toContain(`a2-${SECRET}`);

  await tab.interrupt({ work: () => {}, when: 0, way: "reload" });
  await until(async () => !(await tab.ask("stored")).includes(SECRET));
});

/** Resolves when the browser has taken the cookie of the server's latest reply. */
function untilCookieIsSet({ server, tab }) {
  // The cookie is httpOnly, so only the server can see it, and only under this path.
  server.routes["/refresh/cookie"] = ({ cookies }) => ({ body: cookies.rt });
  const read = async (url) => (await fetch(url, { credentials: "include" })).text();
  const latest = `r${server.counts.logins + server.counts.refreshes}-${SECRET}`;
  return until(
    async () => (await tab.page.evaluate(read, `${server.url}/refresh/cookie`)) === latest,
  );
}

/**
 * With no courier, the next page waits 2 s for the cookie of the refresh that the last page sent. A
 * busy machine can take longer than that to open a tab, so the pages' clock moves only when this
 * function moves it. `waited` is that clock's reading when the server got the next refresh.
 */
async function goOnControlledClock(it, way, start) {
  const { server, site, tab } = it;
  let elapsed = 0;
  let waited;
  site.prelude = `(${stopClockAt})(${start})`;
  await tab.page.evaluate(stopClockAt, start);
  const result = await goDuringRefresh(it, way, async (calls) => {
    await untilCookieIsSet(it);
    server.routes["/refresh"] = (_request, usual) => {
      waited ??= elapsed;
      return usual();
    };
    while (!(await Promise.race([calls, sleep(50)]))) {
      elapsed += 250;
      await tab.page.evaluate(stopClockAt, start + elapsed);
    }
  });
  return { result, waited };
}

describe.each(["refresh", "session"])(`${BROWSER}, a %s cookie with no courier`, (cookie) => {
  test.each(["indexedDbStorage", "memoryStorage"])(
    "outlasts a page that goes during a refresh, with %s",
    async (storage) => {
      const it = await loggedIn({ storage, cookie, session: { restore: true } });
      const ways = storage === "memoryStorage" ? ["reload"] : WAYS;
      for (const [round, way] of ways.entries()) {
        // Each round begins an hour after the last, so that no wait carries over.
        const { result, waited } = await goOnControlledClock(
          it,
          way,
          Date.now() + (round + 1) * HOUR,
        );
        expect(result, way).toEqual(["alice"]);
        // A call that finds the new session cookie in place needs no refresh.
        if (waited !== undefined || cookie === "refresh")
          expect(waited, way).toBeGreaterThanOrEqual(2000);
      }
      expect(it.server.counts.reuses).toBe(0);
    },
  );
});

test(`${BROWSER}: the server hears of a logout, although the app leaves the page on the event`, async () => {
  const { server, tab } = await loggedIn({ storage: "indexedDbStorage" });
  // The page is gone before the preflight is answered.
  server.settings.preflightDelay = 500;
  function logOutAndGo() {
    globalThis.session.on("logout", () => globalThis.go());
    globalThis.session.logout();
  }
  await tab.interrupt({ work: logOutAndGo, when: new Promise(() => {}), way: "leave" });
  await until(() => !server.userOf(`a1-${SECRET}`));
});
