import { expect } from "@playwright/test";
import { test } from "./fixtures.js";

for (const number of [1, 2, 3]) {
  test(`two accounts across expiries, ${number}`, async ({ page, api, auth }) => {
    const other = await (await auth.newContext("bob")).newPage();
    const refreshes = async () => (await api("/counts")).refreshes;
    const goal = (await refreshes()) + 6;
    while ((await refreshes()) < goal) {
      await Promise.all([page.goto("/"), other.goto("/")]);
      await expect(page.locator("output")).toHaveText("Hello alice");
      await expect(other.locator("output")).toHaveText("Hello bob");
      await expect(await auth.request.get("/api/me")).toBeOK();
      await page.waitForTimeout(700);
    }
    expect(await page.evaluate(() => localStorage.user)).toBe('{"name":"alice"}');
  });
}
