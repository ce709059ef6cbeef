import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build } from "vite";
import { startDemoServer } from "../../demo/server/server.ts";

/** Serves the demo's production build, for the whole run. */
export default async function setUp() {
  const folder = mkdtempSync(join(tmpdir(), "tokenkeep-"));
  const site = join(folder, "site");
  await build({ root: "demo/app", configFile: false, logLevel: "error", build: { outDir: site } });
  const server = await startDemoServer({ site, life: 300 });
  Object.assign(process.env, { DEMO_URL: server.url, DEMO_FOLDER: folder });
  return () => {
    server.close();
    rmSync(folder, { recursive: true });
  };
}
