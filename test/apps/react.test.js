import { utimesSync } from "node:fs";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { ALICE, BOB, PASSWORD } from "../support/authority.js";
import { startApi, TWO_FACTOR } from "./api.js";
import {
  bin,
  openTab,
  pathOf,
  press,
  run,
  see,
  seeOrdersOf,
  serve,
  submit,
  withChromium,
} from "./support.js";

const newProfile = withChromium();
let api;
let vite;
// The development server, since StrictMode does nothing in a production build.
beforeAll(async () => {
  api = await startApi();
  const args = [bin("vite"), "--force", "--host", "127.0.0.1", "--port", "0"];
  vite = await serve("react", args, { API_URL: api.url });
});
afterAll(() => Promise.all([vite?.stop(), api?.close()]));
beforeEach(() => api.reset());

async function asAlice() {
  const page = await openTab(await newProfile(vite.url));
  await submit(page, ALICE);
  await seeOrdersOf(page, "alice");
  return page;
}

/** Holds the requests to `path` until `release()`. */
function hold(path) {
  const gate = { count: 0 };
  const released = new Promise((resolve) => (gate.release = resolve));
  api.before = (request) => (request.path === path && ++gate.count ? released : undefined);
  return gate;
}

const logInFromScript = (page, credentials) =>
  page.evaluate(
    `import("/src/session.ts").then((it) => it.session.login(${JSON.stringify(credentials)}))`,
  );

test("its types are sound", async () => {
  expect(await run("react", ["tsc"])).toBe("");
});

test("the guard never shows the login page on a reload, even after an expiry", async () => {
  const page = await asAlice();
  await page.addInitScript(() => {
    new MutationObserver(() => {
      window.sawLogin ||= location.pathname === "/login" || !!document.querySelector("form");
    }).observe(document, { childList: true, subtree: true });
  });
  for (const isExpired of [false, true]) {
    if (isExpired) api.authority.expire();
    await page.reload();
    await seeOrdersOf(page, "alice");
    expect(await page.evaluate(() => window.sawLogin)).toBe(false);
  }
  await press(page, "Log out");
  await see(page.getByLabel("password")).toBeVisible();
  expect(await page.evaluate(() => window.sawLogin)).toBe(true);
});

test("the form shows field errors and the server's message", async () => {
  const page = await openTab(await newProfile(vite.url));
  await submit(page, { username: "alice" });
  await see(page.locator("label").last()).toHaveText("password is required");
  await submit(page, { password: "not this one" });
  await see(page.getByRole("alert")).toHaveText("Wrong password");
  await submit(page, ALICE);
  await see(page.getByRole("heading")).toHaveText("Hello, alice");
});

test("a second factor", async () => {
  const page = await openTab(await newProfile(vite.url));
  await submit(page, { username: TWO_FACTOR.username, password: PASSWORD });
  await submit(page, { code: "000000" });
  await see(page.locator("label")).toHaveText("code is wrong");
  await submit(page, { code: TWO_FACTOR.code });
  await seeOrdersOf(page, TWO_FACTOR.username);
});

test("two tabs meet an expiry, and one refresh serves both", async () => {
  const first = await asAlice();
  const second = await openTab(first.context());
  await seeOrdersOf(second, "alice");
  api.authority.expire();
  const refresh = hold("/auth/refresh");
  const tabs = [first, second];
  const answered = (status) =>
    Promise.all(
      tabs.map((tab) =>
        tab.waitForResponse((it) => it.url().endsWith("/api/orders") && it.status() === status),
      ),
    );
  await Promise.all([answered(401), ...tabs.map((tab) => press(tab, "Update"))]);
  await Promise.all([answered(200), refresh.release()]);
  expect(api.to("/auth/refresh")).toHaveLength(1);
  for (const tab of tabs) await seeOrdersOf(tab, "alice");
});

test("after another user's login in another tab, nothing of the first user's is shown", async () => {
  const first = await asAlice();
  const second = await openTab(first.context());
  await seeOrdersOf(second, "alice");
  const orders = hold("/api/orders");
  await logInFromScript(second, BOB);
  await see(first.getByRole("heading")).toHaveText("Hello, bob");
  expect(await first.locator("body").innerText()).not.toContain("alice");
  orders.release();
  await seeOrdersOf(first, "bob");
});

test("a failing query is sent three times in all", async () => {
  const page = await asAlice();
  api.requests.length = 0;
  api.before = () => ({ status: 503, body: {} });
  await press(page, "Update");
  await see(page.getByRole("alert")).toHaveText("The orders did not load.");
  expect(api.to("/api/orders")).toHaveLength(3);
});

const RECEIPT = { name: "receipt.txt", mimeType: "text/plain", buffer: Buffer.alloc(2e6, "x") };

test("an axios upload reports progress over HTTP/1.1, across an expiry", async () => {
  const page = await asAlice();
  api.authority.expire();
  await page.getByLabel("Receipt").setInputFiles(RECEIPT);
  await see(page.locator("output")).toHaveText("Stored 2000000 bytes");
  await see(page.locator("progress")).toHaveAttribute("value", "1");
  expect(api.to("/api/receipts")).toHaveLength(2);
  expect(api.authority.counts).toMatchObject({ refreshes: 1, reuses: 0 });
});

test("an upload is not sent again as another user", async () => {
  const page = await asAlice();
  api.authority.expire();
  const receipts = hold("/api/receipts");
  const outcome = page.evaluate(
    `import("/src/upload.ts").then((it) => it.upload(new File(["x"], "x"), () => {})).catch(String)`,
  );
  await see.poll(() => receipts.count).toBe(1);
  await logInFromScript(page, BOB);
  receipts.release();
  expect(await outcome).toContain("This call was made under a login that has ended");
  expect(api.to("/api/receipts")).toHaveLength(1);
});

// Last, because the module has another URL afterwards.
test("a hot reload closes the old session and keeps the login", async () => {
  const page = await asAlice();
  await page.evaluate(`import("/src/session.ts").then((it) => { window.old = it.session })`);
  utimesSync(pathOf("react/src/session.ts"), new Date(), new Date());
  await see
    .poll(() => page.evaluate("old.getAccessToken().catch(String)"))
    .toContain("close() was called");
  api.authority.expire();
  await press(page, "Update");
  await see.poll(() => api.authority.counts.refreshes).toBe(1);
  await seeOrdersOf(page, "alice");
});
