import { expect } from "@playwright/test";
import { provider } from "./page-login.js";
import { BASE_URL, testWith } from "./variants.js";

testWith({ provider })("tokens", async ({ page, auth }) => {
  await auth.expireAccessToken();
  await page.goto("/");
  await expect(page.locator("output")).toHaveText("Hello alice");
});

testWith({
  provider: { login: provider.login, cookie: "session" },
  baseURL: `${BASE_URL}/cookie`,
  seed: undefined,
  refreshURL: undefined,
})("cookies", async ({ page }) => {
  await page.goto("/account");
  await expect(page.locator("h1")).toHaveText("alice");
});
