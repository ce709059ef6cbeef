import { expect } from "@playwright/test";
import { counters, sendCalls, test } from "../../support/demo-fixtures.js";

for (const number of [1, 2, 3, 4]) {
  test(`worker ${number} works across 5 expiries`, async ({ page, api }) => {
    await page.goto("/");
    const goal = (await counters()).refreshes + 5;
    while ((await counters()).refreshes < goal) {
      const [me] = await Promise.all([api("/api/me"), sendCalls(page)]);
      expect(me.user).toBe("ada");
      await page.waitForTimeout(500);
    }
  });
}

test("a later run", async ({ api }) => {
  expect((await api("/api/me")).user).toBe("ada");
});
