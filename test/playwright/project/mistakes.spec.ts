import { expect } from "@playwright/test";
import { testWith } from "./variants.js";

const MISTAKES = {
  "no seed": { seed: undefined },
  "a seed of the wrong form": { seed: ({ access_token }) => ({ token: access_token }) },
  "a seed with other names": { seed: ({ accessToken }) => ({ localStorage: { accessToken } }) },
  "a wrong refreshURL": { refreshURL: "/refresh" },
};
for (const [name, options] of Object.entries(MISTAKES)) {
  testWith(options)(name, async ({ page, auth }) => {
    await auth.expireAccessToken();
    await page.goto("/");
    await expect(page.locator("output")).toHaveText("Hello alice");
  });
}
