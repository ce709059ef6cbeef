// An app serves its own copy of `courier-worker.js`, so the worker can be older or newer than the page.
import { describe, expect, test } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { backend } from "../support/helpers.js";
import { readOriginStorage, untilWorkerIsActive } from "../support/in-page.js";
import { bothWays, eventually, inTabs, LATER_RELEASES } from "./instances.js";

describe.each([
  { kind: "a refresh token" },
  { kind: "a refresh cookie", cookie: "refresh", routeOptions: { refreshVia: "cookie" } },
])("with $kind", ({ cookie, routeOptions }) => {
  /** Resolves when the server has rotated the token. Its reply is held until `gate.release()`. */
  async function beginRefresh(pageBuild, workerBuild) {
    const server = await backend({ cookie });
    const start = await inTabs(server, "indexedDbStorage", { workerBuild, ...routeOptions });
    const tab = await start(pageBuild);
    await tab.ask("login", ALICE);
    await tab.page.evaluate(untilWorkerIsActive);
    server.expire();
    const gate = server.hold("/refresh", "after");
    tab.ask("calls").catch(() => {});
    await gate.reached;
    return { server, tab, gate };
  }

  /** The next page has the tokens that so many refreshes have brought, and can make another. */
  async function expectLoginToGoOn(server, tab, refreshes = 1) {
    expect(await tab.ask("tokens")).toMatchObject({ access_token: `a${refreshes + 1}-${SECRET}` });
    server.expire();
    expect(await tab.ask("calls")).toEqual(["alice"]);
    expect(server.counts).toEqual({ logins: 1, refreshes: refreshes + 1, reuses: 0, refusals: 0 });
    expect(await tab.ask("events", "error")).toEqual([]);
  }

  describe.each(bothWays(LATER_RELEASES))("a page of %s", (build, otherBuild) => {
    test(`keeps the login through a reload during a refresh, with the worker of ${otherBuild}`, async () => {
      const { server, tab, gate } = await beginRefresh(build, otherBuild);
      await tab.load(build);
      await tab.start();
      const calls = tab.ask("calls");
      await eventually(() => server.to("/me").length).toBe(2);
      gate.release();
      expect(await calls).toEqual(["alice"]);
      await expectLoginToGoOn(server, tab);
    });

    test.for([build, otherBuild])(
      `leaves a reply that the worker of %s caches, and a page of ${otherBuild} goes on`,
      async (workerBuild) => {
        const { server, tab, gate } = await beginRefresh(build, workerBuild);
        await tab.load(otherBuild);
        gate.release();
        await eventually(() => tab.page.evaluate(readOriginStorage)).toContain(`a2-${SECRET}`);
        await tab.start();
        expect(await tab.ask("calls")).toEqual(["alice"]);
        // The cookie may have become another user's since, so today's page refreshes with it anew.
        await expectLoginToGoOn(server, tab, cookie && otherBuild === "today" ? 2 : 1);
      },
    );
  });
});
