import fs from "node:fs";
import { dirname, join } from "node:path";
import { build } from "vite";
import { expect, onTestFinished, test } from "vitest";
import { startDemoServer } from "../../demo/server/server.ts";
import { tempPath } from "../support/helpers.js";
import { ROOT, run } from "../support/processes.js";

test("4 parallel workers share one login across expiries, and the next run needs none", {
  timeout: 200_000,
}, async () => {
  const site = tempPath("site");
  await build({ root: "demo/app", configFile: false, logLevel: "error", build: { outDir: site } });
  // A shared token has half of its life left at least, and a busy machine's page needs seconds.
  const server = await startDemoServer({ site, life: 20 });
  onTestFinished(server.close);
  const env = { ...process.env, DEMO_URL: server.url, DEMO_FOLDER: dirname(site) };
  const playwright = (grep) =>
    run("npx", ["playwright", "test", "-c", "test/playwright/suite", "-g", grep], {
      cwd: ROOT,
      env,
    }).catch((error) => error);

  expect((await playwright("across 5 expiries")).stdout).toMatch(/4 workers.*4 passed/s);
  expect((await playwright("a later run")).stdout).toContain("1 passed");
  const { counters } = await (await fetch(`${server.url}/control`)).json();
  expect(counters).toMatchObject({ logins: 1, reuses: 0 });
  expect(counters.refreshes).toBeGreaterThanOrEqual(5);
  expect(fs.readFileSync(join(dirname(site), "playwright", ".gitignore"), "utf8")).toBe("*\n");
});
