// Makes a fresh clone ready: packages, the programs named as arguments, and the build.
import { spawnSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { findProgram, onPath, PROGRAMS } from "./programs.js";

const env = { ...process.env, DEBIAN_FRONTEND: "noninteractive" };
const run = (command) => spawnSync(command, { shell: true, stdio: "inherit", env }).status === 0;

function fail(message) {
  console.error(message);
  process.exit(1);
}

const installed = "node_modules/.package-lock.json";
if (!existsSync(installed) || statSync(installed).mtimeMs < statSync("package-lock.json").mtimeMs) {
  console.log("Installing packages.");
  if (!run("npm ci --include=dev --ignore-scripts --no-audit --no-fund")) fail("npm ci failed.");
}

const missing = process.argv.slice(2).filter((name) => !findProgram(name));
if (missing.length && process.getuid?.() === 0 && onPath("apt-get")) {
  const packages = missing.map((name) => PROGRAMS[name].debian).join(" ");
  console.log(`Installing Debian's ${packages}.`);
  run(`apt-get update -qq && apt-get install -y -qq --no-install-recommends ${packages}`);
}

for (const name of missing.filter((it) => !findProgram(it))) {
  const advice = `${name} was not found. Install it, or set ${PROGRAMS[name].setting}.`;
  if (name === "chromium") {
    console.log("No Chromium on PATH. Using Playwright's, which is installed if it is missing.");
    if (!run("npx playwright install chromium")) fail(advice);
  } else if (name === "redis" && !process.env.CI) console.warn(`${advice} Its tests are skipped.`);
  else fail(advice);
}

if (!run("npm run --silent build")) fail("The build failed.");
