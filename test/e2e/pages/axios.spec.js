// attachSession in Chromium, where axios uses XMLHttpRequest.
import { addLayerRoutes } from "../../axios/layer-routes.js";
import { LAYERS } from "../../axios/layers.js";
import { ALICE, SECRET } from "../../support/authority.js";
import { bundle } from "../../support/bundle.js";
import { assertNoSecret } from "../../support/secrets.js";
import { listen } from "../../support/server.js";
import { test as base, expect } from "../fixtures.js";

const bundles = {};

const test = base.extend({
  axiosPackage: ["axios", { option: true }],
  /** Opens tabs on a new login of Alice's. */
  async openApp({ context, site, server, axiosPackage }, use) {
    const entry = new URL("../../axios/page.js", import.meta.url);
    site.files["/tab.js"] = await (bundles[axiosPackage] ??= bundle(entry, {
      axios: axiosPackage,
    }));
    const { url, urls } = addLayerRoutes(server);
    await use(async (config, count = 1) => {
      const pages = [];
      while (pages.length < count) {
        const page = await context.newPage();
        await page.goto(site.url);
        const all = { name: "uploads with progress", hasSession: true, url, urls, ...config };
        const version = await page.evaluate((it) => globalThis.start(it), all);
        expect(version.startsWith("0.")).toBe(axiosPackage === "axios-oldest");
        if (!pages.length)
          await page.evaluate((it) => globalThis.app.logIn(it), server.login(ALICE).body);
        pages.push(page);
      }
      return pages;
    });
  },
});

/** Resolves to the status, and to all of an error that a logger could print. */
const call = (page, config) =>
  page.evaluate(async (config) => {
    const describe = (error) => ({
      status: error.response?.status,
      code: error.code,
      text: JSON.stringify([error, error.response, error.request?.responseURL]),
    });
    return globalThis.http.request(config).then(({ status }) => ({ status }), describe);
  }, config);

const redirect = (status, location) => () => ({ status, headers: { location } });

for (const axiosPackage of ["axios-oldest", "axios"]) {
  test.describe(axiosPackage, () => {
    test.use({ axiosPackage });

    for (const [name, { expected, path = "/me" }] of Object.entries(LAYERS)) {
      test(`a layer with ${name} behaves as before, and its tabs now survive an expiry`, async ({
        openApp,
        server,
      }) => {
        const survived = [];
        for (const hasSession of [false, true]) {
          const [page] = await openApp({ name, hasSession });
          expect(await page.evaluate(() => globalThis.app.use())).toEqual(expected);
          await page.close();

          const tabs = await openApp({ name, hasSession }, 3);
          server.expire();
          // The refresh is answered only when a second tab has met the expiry.
          const awaited = hasSession ? path : "/refresh";
          const earlier = server.to(awaited).length;
          const gate = server.hold("/refresh");
          const users = Promise.all(tabs.map((tab) => tab.evaluate(() => globalThis.app.whoAmI())));
          await gate.reached;
          await expect.poll(() => server.to(awaited).length).toBeGreaterThanOrEqual(earlier + 2);
          gate.release();
          survived.push((await users).every((user) => user === "alice"));
          await Promise.all(tabs.map((tab) => tab.close()));
        }
        expect(survived).toEqual([false, true]);
      });
    }

    test("a POST is replayed whatever its query, but not after a redirect", async ({
      openApp,
      server,
    }) => {
      const [page] = await openApp();
      server.expire();
      const params = { q: "a b'c[]é+&", list: [1, 2] };
      expect(await call(page, { method: "post", url: "/pay/ü ü#top", params })).toEqual({
        status: 200,
      });
      server.routes["/pay"] = () => server.expire() ?? redirect(303, "/receipt")();
      expect(await call(page, { method: "post", url: "/pay" })).toMatchObject({ status: 401 });
      expect([server.to("/pay").length, server.counts.refreshes]).toEqual([1, 2]);
    });

    test("a redirect to another origin drops the token, and the 401 there renews nothing", async ({
      openApp,
      server,
    }) => {
      const other = await listen(() => ({ status: 401 }));
      server.routes["/file"] = redirect(302, other.url);
      const [page] = await openApp();
      const { status } = await call(page, { url: "/file" });
      other.close();
      expect([status, other.requests.map(({ bearer }) => bearer), server.counts.refreshes]).toEqual(
        [401, [undefined], 0],
      );
    });

    test("an envelope is read from a download", async ({ openApp, server }) => {
      const [page] = await openApp({ name: Object.keys(LAYERS)[0] });
      server.expire();
      await call(page, { url: "/envelope", responseType: "blob" });
      expect([server.to("/envelope").length, server.counts.refreshes]).toEqual([2, 1]);
    });

    test("no error shows a token from the query", async ({ openApp, server }) => {
      const [page] = await openApp({ options: { attach: { query: "token" } } });
      server.routes["/no"] = ({ url }) => ({ status: 403, body: { seen: url.search } });
      const { status, text } = await call(page, { url: "/no" });
      expect([status, server.to("/no")[0].url.search]).toEqual([
        403,
        expect.stringContaining(SECRET),
      ]);
      assertNoSecret(text);
    });
  });
}

test("a relative `baseURL` gives the token to the page's origin alone", async ({
  openApp,
  site,
  server,
}) => {
  for (const url of ["/", "", "api", "/api/"]) {
    const [page] = await openApp({ url });
    await call(page, { url: "/me" });
    expect(site.requests.findLast(({ path }) => path.endsWith("/me")).bearer).toContain(SECRET);
    // A browser reads this backslash as a slash.
    await call(page, { url: `/\\${new URL(server.url).host}/elsewhere` });
  }
  expect(server.to("/elsewhere").map(({ bearer }) => bearer)).toEqual([undefined, undefined]);
});

test("the fetch adapter does not carry a custom header to another origin", async ({
  openApp,
  server,
}) => {
  const other = await listen(() => ({}));
  server.routes["/file"] = redirect(302, other.url);
  const config = { options: { attach: { header: "X-Token" } }, defaults: { adapter: "fetch" } };
  const [page] = await openApp(config);
  const { code } = await call(page, { url: "/file" });
  other.close();
  expect([code, other.requests]).toEqual(["config", []]);
});
