import { expect } from "@playwright/test";
import { counters, sendCalls, test } from "../support/demo-fixtures.js";
import { extendShortTimeouts, untilWorkerIsActive } from "../support/in-page.js";

// These share the one demo server, whose controls and counters are global.
test.describe.configure({ mode: "default" });

const status = (page) => page.locator("#status");

test("two tabs meet an expiry, and the timeline shows who renewed and who waited", async ({
  page,
  context,
}) => {
  await page.goto("/");
  const opening = context.waitForEvent("page");
  await page.getByRole("button", { name: "Open another tab" }).click();
  const other = await opening;
  await expect(status(other)).toHaveText("Logged in");
  // A tab can only wait for a refresh that ends after its own calls have begun.
  await context.route("**/auth/refresh", async (route) => {
    for (const tab of [page, other]) await tab.getByText("20 calls on their way").waitFor();
    await route.fallback();
  });
  const before = await counters();
  await page.getByRole("button", { name: "Expire the token" }).click();
  await expect(page.getByText("Made the server expire")).toBeVisible();
  await sendCalls(page);
  const lines = page.getByRole("listitem");
  await expect(lines.filter({ hasText: "20 of 20" })).toHaveCount(2);
  await expect(lines.filter({ hasText: "Renewed the token" })).toHaveCount(1);
  await expect(lines.filter({ hasText: "Waited, then took" })).toHaveCount(1);
  await expect(page.locator("#refreshes")).toHaveText(`${before.refreshes + 1}`);
});

test("on login-required a dialog opens, and the held calls finish after a login by keyboard", async ({
  page,
  auth,
  api,
}) => {
  await page.goto("/");
  await expect(status(page)).toHaveText("Logged in");
  await auth.forceLoginRequired();
  await sendCalls(page, "20 calls on their way");
  await expect(page.getByRole("dialog").getByLabel("Name")).toBeFocused();
  await page.keyboard.press("Enter");
  await expect(page.locator("#result")).toHaveText("20 of 20 calls succeeded as ada");
  await expect(page.getByRole("dialog")).toBeHidden();
  await expect(api("/api/me")).rejects.toMatchObject({ reason: "refresh-refused" });

  // The page's own login is renewed by the server, and no longer by the fixtures.
  await auth.expireAccessToken();
  await sendCalls(page);
  await expect(page.getByText("Renewed the token")).toBeVisible();
});

test("an outage fails calls but logs nobody out", async ({ page, auth, api }) => {
  await page.goto("/");
  const before = await counters();
  auth.failRenewal();
  await auth.expireAccessToken();
  await sendCalls(page, /0 of 20.*503/);
  await expect(api("/api/me")).rejects.toMatchObject({ code: "auth-unavailable" });
  await expect(status(page)).toHaveText("Logged in");
  auth.failRenewal(0);
  await expect.poll(() => api("/api/me").catch(() => {})).toMatchObject({ user: "ada" });
  await sendCalls(page);
  expect((await counters()).refreshes).toBe(before.refreshes);
});

test("a test that logs out does not log out the others", async ({ page, auth, api }) => {
  const token = await auth.session.getAccessToken();
  await page.goto("/");
  await page.getByRole("button", { name: "Log out" }).click();
  await expect(status(page)).toHaveText("Logged out");
  await auth.session.logout();
  await page.reload();
  await expect(status(page)).toHaveText("Logged out");
  expect(await api("/api/me", { headers: { authorization: `Bearer ${token}` } })).toMatchObject({
    user: "ada",
  });
});

test.describe("as another account", () => {
  test.use({ account: "admin", viewport: { width: 320, height: 700 } });

  test("the page fits a phone", async ({ page, api }) => {
    await page.goto("/");
    await sendCalls(page, "20 of 20 calls succeeded as admin");
    expect((await api("/api/me")).user).toBe("admin");
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
  });
});

test.describe("logged out", () => {
  test.use({ account: null });

  for (const [courier, ending, reuses] of [
    ["on", "20 of 20 calls succeeded as ada", 0],
    ["off", "Login required: refresh-refused", 1],
  ]) {
    test(`a reload during a refresh, with the courier ${courier}`, async ({ page }) => {
      await page.addInitScript(extendShortTimeouts);
      await page.goto(`/?courier=${courier}`);
      if (courier === "on") await page.evaluate(untilWorkerIsActive);
      // The demo's server holds its reply for 1.5 s only. This route keeps it from the page for good.
      else
        await page.route("**/auth/refresh", (route) => route.fetch().catch(() => {}), { times: 1 });
      await page.getByRole("button", { name: "Log in" }).click();
      const before = await counters();
      await page.getByRole("button", { name: "Reload during a refresh" }).click();
      const lines = page.getByRole("listitem");
      await expect(lines.first()).toContainText(ending);
      await expect(lines.filter({ hasText: /Reloading before the reply|Reloaded/ })).toHaveCount(2);
      expect((await counters()).reuses).toBe(before.reuses + reuses);
    });
  }

  test("the demo provider signs in by redirect, and by popup for held calls", async ({ page }) => {
    await page.goto("/?storage=localStorage");
    await page.getByRole("button", { name: "Sign in with the demo provider" }).click();
    await page.getByRole("button", { name: "Sign in" }).click();
    await expect(page.locator("#user")).toHaveText("grace");
    await page.getByRole("button", { name: "Expire the token" }).click();
    await expect(page.getByText("Made the server expire")).toBeVisible();
    await sendCalls(page, "20 of 20 calls succeeded as grace");

    await page.getByRole("button", { name: "Log out" }).click();
    await sendCalls(page, "20 calls on their way");
    const opening = page.waitForEvent("popup");
    await page.getByRole("dialog").getByText("Sign in with the demo provider").click();
    await (await opening).getByRole("button", { name: "Sign in" }).click();
    await expect(page.locator("#result")).toHaveText("20 of 20 calls succeeded as grace");
  });

  test("the login form works with localStorage, and shows the server's text as text", async ({
    page,
    api,
  }) => {
    await expect(api("/api/me")).rejects.toMatchObject({ reason: "no-tokens" });
    await page.goto("/");
    await page.getByLabel("Keep tokens in").selectOption("localStorage");
    await page.waitForURL(/localStorage/);
    const form = page.locator("#login-slot");
    await form.getByLabel("Name").fill("<i>eve</i>");
    await form.getByLabel("Password").fill("guess");
    await page.keyboard.press("Enter");
    await expect(form.getByRole("alert")).toHaveText("Wrong password for <i>eve</i>");
    await form.getByLabel("Remember me").uncheck();
    await form.getByLabel("Password").fill("demo");
    await page.keyboard.press("Enter");
    await expect(status(page)).toHaveText("Logged in");
    await expect(page.locator("#user")).toHaveText("<i>eve</i>");
    expect(await page.evaluate(() => document.cookie)).toContain("tokenkeep-session=");
    await sendCalls(page, "succeeded as <i>eve</i>");
    await expect(page.locator("i")).toHaveCount(0);
    expect(await page.evaluate(() => JSON.parse(localStorage.tokenkeep).version)).toBe(1);
  });
});
