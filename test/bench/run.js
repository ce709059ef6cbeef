// `npm run bench` runs every part. `npm run bench -- calls size` runs some.
import { execFileSync, execSync } from "node:child_process";
import { existsSync } from "node:fs";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import { buildRelease } from "../support/release.js";

const cwd = fileURLToPath(new URL(".", import.meta.url));
if (!existsSync(`${cwd}node_modules/.package-lock.json`)) {
  execSync("npm ci --ignore-scripts --no-audit --no-fund", { cwd, stdio: "inherit" });
}

console.log(`${cpus().length} cores, ${cpus()[0].model}`);
const release = await buildRelease();
process.on("exit", release.remove);
const env = { ...process.env, RELEASE_FOLDER: release.folder };
const PARTS = ["size", "calls", "axios", "scale", "loads", "busy", "tabs", "reloads"];
const asked = process.argv.slice(2);
for (const part of asked.length ? asked : PARTS) {
  execFileSync(process.execPath, [`${part}.js`], { cwd, env, stdio: "inherit" });
}
