import { join } from "node:path";
import { expect, test } from "@playwright/test";
import { startDemoServer } from "../../demo/server/server.ts";
import { sendCalls } from "../support/demo-fixtures.js";

// The problem that `tokenkeep/playwright` solves, with the same app and the same kind of server.
test("a copied storageState loses the session at the first expiry", async ({ browser, page }) => {
  const server = await startDemoServer({ site: join(process.env.DEMO_FOLDER, "site"), life: 300 });
  const url = `${server.url}/?storage=localStorage`;
  await page.goto(url);
  await page.getByRole("button", { name: "Log in" }).click();
  await expect(page.locator("#status")).toHaveText("Logged in");
  const copy = await browser.newPage({ storageState: await page.context().storageState() });
  await copy.goto(url);

  await fetch(`${server.url}/control/expire`, { method: "POST" });
  await sendCalls(page);
  for (const each of [copy, page]) {
    await sendCalls(each, "on their way");
    await expect(each.getByRole("dialog")).toContainText("The server has ended your login");
  }
  await expect(page.locator("#reuses")).toHaveText("1");
  await copy.close();
  server.close();
});
