// Makes a fresh clone ready: packages, the programs named as arguments, and the build.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { findProgram, onPath, PROGRAMS } from "./programs.js";

const env = { ...process.env, DEBIAN_FRONTEND: "noninteractive" };
const run = (command, cwd) =>
  spawnSync(command, { shell: true, stdio: "inherit", env, cwd }).status === 0;

function fail(message) {
  console.error(message);
  process.exit(1);
}

/** `test/<name>` as an argument stands for the packages of that folder. */
const [folders, programs] = [true, false].map((wanted) =>
  process.argv.slice(2).filter((name) => name.startsWith("test/") === wanted),
);

for (const folder of [".", ...folders]) {
  const installed = `${folder}/node_modules/.package-lock.json`;
  const wanted = statSync(`${folder}/package-lock.json`).mtimeMs;
  if (existsSync(installed) && statSync(installed).mtimeMs >= wanted) continue;
  console.log(`Installing the packages of ${folder}.`);
  const command = "npm ci --include=dev --ignore-scripts --no-audit --no-fund";
  if (!run(command, folder)) fail("npm ci failed.");
}

function isThere(name) {
  const [program, { probe }] = [findProgram(name), PROGRAMS[name]];
  return !!program && (!probe || spawnSync(program, probe).status === 0);
}

const missing = programs.filter((name) => !isThere(name));
if (missing.length && process.getuid?.() === 0 && onPath("apt-get")) {
  const packages = missing.map((name) => PROGRAMS[name].debian).join(" ");
  console.log(`Installing Debian's ${packages}.`);
  run(`apt-get update -qq && apt-get install -y -qq --no-install-recommends ${packages}`);
}

for (const name of missing.filter((it) => !isThere(it))) {
  const advice = `${name} was not found. Install it, or set ${PROGRAMS[name].setting}.`;
  if (name === "chromium") {
    console.log("No Chromium on PATH. Using Playwright's, which is installed if it is missing.");
    if (!run("npx playwright install chromium")) fail(advice);
  } else if (name === "redis" && !process.env.CI) console.warn(`${advice} Its tests are skipped.`);
  else fail(advice);
}

/** Of all that a build is made from and of what it made, so that the same one is not made twice. */
function digest() {
  const trees = ["src", "scripts", "dist"].filter(existsSync);
  const files = trees.flatMap((tree) =>
    readdirSync(tree, { recursive: true }).map((it) => `${tree}/${it}`),
  );
  const hash = createHash("sha256");
  for (const file of [
    ...files.sort(),
    "package.json",
    "package-lock.json",
    "tsconfig.json",
    "vite.config.ts",
  ]) {
    if (statSync(file).isFile()) hash.update(file).update(readFileSync(file));
  }
  return hash.digest("hex");
}

const BUILT = "node_modules/.tokenkeep-build";
if (!existsSync(BUILT) || readFileSync(BUILT, "utf8") !== digest()) {
  if (!run("npm run --silent build")) fail("The build failed.");
  writeFileSync(BUILT, digest());
}
