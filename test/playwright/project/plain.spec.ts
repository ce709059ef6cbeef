import { expect } from "@playwright/test";
import { testWith } from "./variants.js";

const test = testWith({ timeout: Number(process.env.LOGIN_TIMEOUT ?? 30_000) });

for (const number of [1, 2, 3, 4, 5, 6]) {
  test(`api ${number}`, async ({ api, auth }) => {
    expect((await api("/api/me")).user).toBe("alice");
    await expect(await auth.request.get("/api/me")).toBeOK();
  });
}

test("page", async ({ auth }) => {
  const page = await (await auth.newContext()).newPage();
  await page.route("**/*", (route) => route.continue());
  await auth.expireAccessToken();
  await page.goto("/");
  await expect(page.locator("output")).toHaveText("Hello alice");
});
