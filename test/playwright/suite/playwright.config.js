// A user's suite in miniature, which `../workers.test.js` runs.
import { join } from "node:path";
import { CHROMIUM_FLAGS, findProgram } from "../../support/programs.js";

export default {
  workers: 4,
  fullyParallel: true,
  timeout: 120_000,
  expect: { timeout: 30_000 },
  reporter: "line",
  outputDir: join(process.env.DEMO_FOLDER, "output"),
  use: { launchOptions: { executablePath: findProgram("chromium"), args: CHROMIUM_FLAGS } },
};
