import { setTimeout as sleep } from "node:timers/promises";
import { ALICE, BOB, SECRET } from "../../support/authority.js";
import { stopClockAt } from "../../support/in-page.js";
import { burst } from "../../support/tabs.js";
import { expect, test } from "../fixtures.js";

test.use({ backendOptions: { cookie: "refresh" } });

const CONFIG = {
  storage: "memoryStorage",
  endpoints: { refreshVia: "cookie" },
  session: { restore: true },
};

async function loggedIn(openTabs, count, config) {
  const [first] = await openTabs(1, { ...CONFIG, ...config });
  await first.ask("session", "login", ALICE);
  return [first, ...(count > 1 ? await openTabs(count - 1, { ...CONFIG, ...config }) : [])];
}

async function reload(tab) {
  await tab.page.reload();
  await tab.start();
}

test("`restore` is loading until the cookie has been tried, and never logged out", async ({
  openTabs,
}) => {
  const [tab] = await loggedIn(openTabs, 1);
  await reload(tab);
  expect(await tab.ask("statuses")).toEqual(["logged-in"]);
  expect(await tab.ask("calls")).toEqual(["alice"]);
});

test("`restore` with no cookie is silent", async ({ openTabs, server }) => {
  const tabs = await openTabs(2, { ...CONFIG, storage: "indexedDbStorage" });
  expect(await tabs[1].ask("statuses")).toEqual(["logged-out"]);
  for (const tab of tabs) expect(JSON.parse(await tab.ask("observed")).events).toEqual([]);
  expect(await tabs[1].ask("calls")).toMatchObject([{ reason: "no-tokens" }]);
  expect(server.to("/refresh")).toHaveLength(2);
});

test("`restore` that meets an outage is taken up by a later call", async ({ openTabs, server }) => {
  const [tab] = await loggedIn(openTabs, 1);
  server.routes["/refresh"] = () => ({ status: 503 });
  await reload(tab);
  delete server.routes["/refresh"];
  await expect.poll(() => tab.ask("calls")).toEqual(["alice"]);
  expect(await tab.ask("events", "login-required")).toEqual([]);
});

for (const order of ["refresh() first", "the call first"]) {
  test(`refresh() and a call in one tick make one refresh, with ${order}`, async ({
    openTabs,
    server,
  }) => {
    const [tab] = await loggedIn(openTabs, 1, { session: {} });
    await reload(tab);
    const results = await tab.page.evaluate((isCallFirst) => {
      const steps = [() => globalThis.session.refresh(), () => globalThis.api("/me")];
      return Promise.all((isCallFirst ? steps.reverse() : steps).map((step) => step()));
    }, order === "the call first");
    expect(results.find(Boolean).user).toBe("alice");
    expect(server.to("/refresh")).toHaveLength(1);
    expect(await tab.ask("events", "login-required")).toEqual([]);
  });
}

for (const [name, before] of [["Web Locks"], ["none", "delete Navigator.prototype.locks"]]) {
  test(`tabs with their own tokens take turns with the cookie, with ${name}`, async ({
    openTabs,
    server,
  }) => {
    const tabs = await loggedIn(openTabs, 3, { before, longTimeouts: true });
    // A tab waits 2 s at most for another's refresh, by this clock, and a busy machine can be slower.
    const now = Date.now();
    if (before) for (const { page } of tabs) await page.evaluate(stopClockAt, now);
    server.routes["/refresh"] = (_request, usual) => sleep(30, usual());
    for (let expiry = 0; expiry < 3; expiry++) {
      server.expire();
      expect(await burst(tabs)).toEqual([]);
    }
    expect(server.counts.reuses).toBe(0);
  });
}

test("a successor waits three times as long as the last renewal took", async ({
  openTabs,
  server,
}) => {
  const [tab] = await loggedIn(openTabs, 1);
  server.routes["/refresh"] = (_request, usual) => sleep(2500, usual());
  await tab.ask("session", "refresh");
  const sent = server.to("/refresh").length;
  tab.ask("session", "refresh").catch(() => {});
  await expect.poll(() => server.to("/refresh").length).toBe(sent + 1);
  await reload(tab);
  expect(await tab.ask("calls")).toEqual(["alice"]);
});

test("they hear of a logout", async ({ openTabs }) => {
  const [first, second] = await loggedIn(openTabs, 2);
  await first.ask("session", "logout");
  await expect
    .poll(() => second.ask("events", "logout"))
    .toEqual([{ type: "logout", remote: true }]);
  expect(await second.ask("session", "getTokens")).toBeUndefined();
});

test("another tab's login changes the state, and a call from before it does not go on", async ({
  openTabs,
  server,
}) => {
  const [first, second] = await loggedIn(openTabs, 2);
  const loginId = async () => (await second.ask("session", "getState")).loginId;
  const before = await loginId();
  const gate = server.hold("/slow");
  const slow = second.ask("calls", 1, 0, "/slow");
  await gate.reached;
  server.expire();
  await first.ask("session", "login", BOB);
  await expect.poll(loginId).not.toBe(before);
  gate.release();
  expect(await slow).toMatchObject([{ code: "login-required" }]);
  expect(await second.ask("calls")).toEqual(["bob"]);
});

test.describe("a logout with an expired access token", () => {
  const isEnded = (server) =>
    server.to("/logout").some(({ bearer }) => bearer && server.wasEnded(bearer));

  test.beforeEach(({ server }) => {
    const ended = new Set();
    server.wasEnded = (token) => ended.has(token);
    server.logOutStrictly = ({ bearer }, usual) =>
      server.userOf(bearer) && ended.add(bearer) ? usual() : { status: 401 };
    server.routes["/logout"] = server.logOutStrictly;
  });

  test("ends the login on the server, and stores no token on the way", async ({
    openTabs,
    server,
  }) => {
    const [tab] = await loggedIn(openTabs, 1, { storage: "indexedDbStorage" });
    server.expire();
    await tab.ask("session", "logout");
    await expect.poll(() => isEnded(server)).toBe(true);
    expect(await tab.ask("stored")).not.toContain(SECRET);
    await reload(tab);
    expect(await tab.ask("statuses")).toEqual(["logged-out"]);
  });

  test("is pending through an outage and a reload, and no cookie restores the login", async ({
    openTabs,
    server,
  }) => {
    const [tab] = await loggedIn(openTabs, 1);
    server.expire();
    server.routes["/logout"] = () => ({ status: 503 });
    await tab.ask("session", "logout");
    await reload(tab);
    expect(await tab.ask("statuses")).toEqual(["logged-out"]);
    await expect(tab.ask("session", "refresh")).rejects.toThrow(/Login required/);
    server.routes["/logout"] = server.logOutStrictly;
    await expect.poll(() => isEnded(server)).toBe(true);
  });

  test("that is still pending does not end the next login", async ({ openTabs, server }) => {
    const [tab] = await loggedIn(openTabs, 1);
    server.routes["/logout"] = () => ({ status: 503 });
    await tab.ask("session", "logout");
    await tab.ask("session", "login", BOB);
    const sent = server.to("/logout").length;
    await sleep(1500);
    await reload(tab);
    expect(await tab.ask("calls")).toEqual(["bob"]);
    expect(server.to("/logout")).toHaveLength(sent);
  });
});

test("a logout that the page left behind does not end a login that the server handled since", async ({
  openTabs,
  server,
}) => {
  const [tab] = await loggedIn(openTabs, 1, { session: {} });
  const gate = server.hold("/logout", "after");
  tab.ask("session", "logout").catch(() => {});
  await gate.reached;
  await tab.page.reload();
  const form = { method: "POST", body: JSON.stringify(BOB), credentials: "include" };
  await tab.page.evaluate((args) => fetch(...args).then(() => {}), [server.urls.login, form]);
  await tab.start();
  await tab.ask("session", "refresh");
  expect(await tab.ask("calls")).toEqual(["bob"]);
  expect(server.to("/logout")).toHaveLength(1);
});

test("a logout is not sent again with the cookie of another tab's login", async ({
  openTabs,
  server,
  context,
}) => {
  await context.clock.install();
  const [first, second] = await loggedIn(openTabs, 2);
  server.routes["/logout"] = () => ({
    status: 503,
    headers: { "retry-after": "600", "access-control-expose-headers": "retry-after" },
  });
  await first.ask("session", "logout");
  await expect.poll(() => first.ask("events", "error")).toHaveLength(1);
  await second.ask("session", "login", BOB);
  await expect.poll(() => first.ask("stored")).not.toContain('"owed"');
  await context.clock.fastForward(601_000);
  // This gives a tab that would send it again the time to do so.
  await sleep(500);
  expect(server.to("/logout")).toHaveLength(1);
});

test("a logout wins over the cookie of a login that was on its way", async ({
  openTabs,
  server,
}) => {
  const [tab] = await openTabs(1, CONFIG);
  const gate = server.hold("/login");
  const login = tab.ask("session", "login", ALICE).catch((error) => error.message);
  await gate.reached;
  server.routes["/logout"] = ({ bearer }, usual) => (bearer ? usual() : { status: 401 });
  await tab.ask("session", "logout");
  gate.release();
  expect(await login).toContain("A logout came after");
  await reload(tab);
  expect(await tab.ask("statuses")).toEqual(["logged-out"]);
});

test("a login by a one-time code is ended if an earlier user's refresh lands after it", async ({
  openTabs,
  server,
}) => {
  const [tab] = await loggedIn(openTabs, 1);
  const gate = server.hold("/refresh", "after");
  tab.ask("session", "refresh").catch(() => {});
  await gate.reached;
  await tab.ask("session", "login", { ...BOB, otp: "123456" });
  gate.release();
  await expect.poll(() => tab.ask("status")).toBe("logged-out");
  expect(server.counts.logins).toBe(2);
});

test("a logout is sent again when a refresh has landed after it", async ({ openTabs, server }) => {
  const [tab] = await loggedIn(openTabs, 1);
  const gate = server.hold("/refresh", "after");
  tab.ask("session", "refresh").catch(() => {});
  await gate.reached;
  await tab.ask("session", "logout");
  gate.release();
  await expect.poll(() => server.to("/logout").length).toBe(2);
});
