import { ALICE } from "../../support/authority.js";
import { expect, test } from "../fixtures.js";

/** Makes the stored back-off as long as it gets after a long time offline. */
function lengthenBackoff() {
  return globalThis.ask("read").then((record) => {
    Object.assign(record.tokenkeep.backoff, { duration: 3600_000, failures: 20 });
    return globalThis.ask("write", record);
  });
}

async function backingOff({ openTabs, server }, fail) {
  const [tab] = await openTabs(1, { storage: "indexedDbStorage" });
  await tab.ask("session", "login", ALICE);
  server.expire();
  await fail();
  await expect(tab.ask("session", "refresh")).rejects.toThrow();
  await tab.page.evaluate(lengthenBackoff);
  await tab.ask("session", "getTokens");
  return tab;
}

test("a call that is made on `online` works", async ({ openTabs, server, context }) => {
  const tab = await backingOff({ openTabs, server }, () => context.setOffline(true));
  await tab.page.evaluate(() => {
    const online = new Promise((resolve) => addEventListener("online", resolve));
    globalThis.result = online.then(() => globalThis.ask("calls"));
  });
  await context.setOffline(false);
  expect(await tab.page.evaluate(() => globalThis.result)).toEqual(["alice"]);
});

test("so does one from a page that was opened since", async ({ openTabs, server, context }) => {
  const tab = await backingOff({ openTabs, server }, () => context.setOffline(true));
  await tab.page.close();
  await context.setOffline(false);
  const [next] = await openTabs(1, { storage: "indexedDbStorage" });
  expect(await next.ask("calls")).toEqual(["alice"]);
});

for (const [reply, result] of [
  ["reset", "alice"],
  [{ status: 503 }, { code: "auth-unavailable" }],
]) {
  test(`after ${JSON.stringify(reply)}, \`online\` gives ${JSON.stringify(result)}`, async ({
    openTabs,
    server,
  }) => {
    const tab = await backingOff({ openTabs, server }, () => {
      server.routes["/refresh"] = () => reply;
    });
    delete server.routes["/refresh"];
    await tab.page.evaluate(() => dispatchEvent(new Event("online")));
    expect(await tab.ask("calls")).toMatchObject([result]);
  });
}

test("the tab that calls localStorage.clear() is logged out, at its next call or by itself", async ({
  openTabs,
  server,
}) => {
  const [tab] = await openTabs(1, { storage: "webStorage" });
  await tab.ask("session", "login", ALICE);
  const result = await tab.page.evaluate(() => {
    localStorage.clear();
    return globalThis.ask("calls");
  });
  expect(result).toMatchObject([{ reason: "no-tokens" }]);
  expect(server.to("/me")).toEqual([]);

  await tab.ask("session", "login", ALICE);
  await tab.page.evaluate(() => localStorage.clear());
  await expect.poll(() => tab.ask("status")).toBe("logged-out");
  expect(await tab.ask("events", "logout")).toHaveLength(2);
});
