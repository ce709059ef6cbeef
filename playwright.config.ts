import { defineConfig } from "@playwright/test";
import { CHROMIUM_FLAGS, findProgram } from "./test/support/programs.js";

export default defineConfig({
  testDir: "test/e2e",
  testMatch: "*.spec.js",
  projects: [
    { name: "main", testIgnore: "pages/**" },
    { name: "pages", testDir: "test/e2e/pages" },
  ],
  globalSetup: "./test/e2e/demo-setup.js",
  fullyParallel: true,
  workers: 3,
  retries: 0,
  timeout: 120_000,
  expect: { timeout: 15_000 },
  forbidOnly: !!process.env.CI,
  reporter: "list",
  use: { launchOptions: { executablePath: findProgram("chromium"), args: CHROMIUM_FLAGS } },
});
