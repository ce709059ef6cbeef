// A user's project, which `../projects.test.js` installs and runs, as CommonJS and as ES modules.
import { defineConfig } from "@playwright/test";

export default defineConfig({
  fullyParallel: true,
  timeout: 120_000,
  expect: { timeout: 30_000 },
  reporter: [
    ["json", { outputFile: "results.json" }],
    ["html", { open: "never" }],
  ],
  use: { baseURL: process.env.BASE_URL, ...JSON.parse(process.env.USE ?? "{}") },
});
