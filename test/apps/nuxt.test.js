import { expect, onTestFinished, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { startApi } from "./api.js";
import { openTab, press, run, see, seeOrdersOf, serve, submit, withChromium } from "./support.js";

const newProfile = withChromium();

test("the plugin and useFetch have sound types", async () => {
  await run("nuxt", ["nuxt", "prepare"]);
  expect(await run("nuxt", ["vue-tsc", "--noEmit"])).toBe("");
});

test("it hydrates cleanly, and useFetch outlasts an expiry", async () => {
  await run("nuxt", ["nuxt", "build"]);
  const api = await startApi();
  onTestFinished(api.close);
  // Nitro takes port 0 for no port, so it is given one that was free a moment ago.
  const probe = await startApi();
  probe.close();
  const env = { HOST: "127.0.0.1", PORT: new URL(probe.url).port };
  const nuxt = await serve("nuxt", [".output/server/index.mjs"], env);
  onTestFinished(nuxt.stop);
  api.app = nuxt.url;

  expect(await (await fetch(api.url)).text()).toContain("<p>Loading</p>");
  const page = await openTab(await newProfile(api.url));
  await submit(page, ALICE);
  await seeOrdersOf(page, "alice");
  await page.reload();
  await see(page.getByRole("heading")).toHaveText("Hello, alice");
  await seeOrdersOf(page, "alice");

  api.authority.expire();
  await Promise.all([
    page.waitForResponse((it) => it.url().endsWith("/api/orders") && it.ok()),
    press(page, "Update"),
  ]);
  expect(api.authority.counts).toMatchObject({ refreshes: 1, reuses: 0 });
  expect(page.context().serviceWorkers()[0]?.url()).toContain("courier-worker");
});
