import fs from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import axios from "axios";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { codeBlocks } from "../support/docs.js";
import { ROOT } from "../support/processes.js";
import { CEILING_BYTES, CORE, gzippedSize } from "../support/size.js";
import { expectToCompile } from "./compile.js";
import { createConsumer, install, sh } from "./install.js";
import { expectMainJob } from "./main-job.js";

let consumer;
let folder;
beforeAll(() => {
  consumer = createConsumer();
  folder = consumer.folder;
  install(folder, consumer.tarball);
});
afterAll(() => consumer?.remove());

test("publint and arethetypeswrong pass on the tarball", () => {
  expect(sh(ROOT, "npx", "publint", "run", consumer.tarball, "--strict")).toContain("All good");
  expect(sh(ROOT, "npx", "attw", consumer.tarball)).toContain("tokenkeep/node");
});

test("it does its main job outside the checkout, with none of its optional peers", async () => {
  expect(fs.existsSync(join(folder, "node_modules", "@playwright"))).toBe(false);
  await expectMainJob(folder, process.execPath);
});

test("require() works", () => {
  const code =
    "for (const entry of ['', '/node', '/oidc', '/playwright']) console.log(Object.keys(require('tokenkeep' + entry)).length > 1)";
  expect(sh(folder, process.execPath, "--input-type=commonjs", "-e", code)).toBe(
    "true\n".repeat(4),
  );
});

test("a page's bundle stays within its size, and holds nothing that it did not import", async () => {
  const { code, bytes } = await gzippedSize(folder, { tokenkeep: CORE });
  console.log(`The core is ${bytes} bytes gzipped. The ceiling is ${CEILING_BYTES}.`);
  expect(bytes).toBeLessThanOrEqual(CEILING_BYTES);
  expect(code).toContain("login-required");
  expect(code).not.toMatch(
    /node:|failureRatio|~standard|client_credentials|localStorage|interval|serviceWorker|csrfmiddleware|useSyncExternalStore|openid|axios|canGetToken|setItem/,
  );
});

test("no declaration has `any`", () => {
  const dist = join(folder, "node_modules/tokenkeep/dist");
  const files = fs.readdirSync(dist, { recursive: true }).filter((name) => name.endsWith(".d.ts"));
  const code = files.map((name) =>
    fs.readFileSync(join(dist, name), "utf8").replace(/\/\*.*?\*\//gs, ""),
  );
  expect(files.length).toBeGreaterThan(3);
  expect(files.filter((_, index) => /\bany\b/.test(code[index]))).toEqual([]);
});

test("the type tests and the code in the docs compile, under both resolutions", {
  timeout: 400_000,
}, () => {
  expectToCompile(folder, codeBlocks(), ROOT);
});

test.each(["0.27.2", axios.VERSION])(
  "attachSession loads by import and by require, and is typed, on axios %s",
  (version) => {
    const other = createConsumer(new URL("axios-consumer", import.meta.url));
    onTestFinished(other.remove);
    install(other.folder, "--ignore-scripts", other.tarball, `axios@${version}`, "@types/node@20");
    // Without `skipLibCheck`, so that the package's own declarations are checked too.
    expect(sh(other.folder, join(ROOT, "node_modules/.bin/tsc"))).toBe("");
    for (const file of ["import.mjs", "require.cjs"]) {
      expect(sh(other.folder, process.execPath, file)).toBe("Bearer token, login-required, true\n");
    }
  },
);

test("it installs from a git URL", { timeout: 600_000 }, async () => {
  const other = createConsumer();
  onTestFinished(other.remove);
  // A repository of the files as they are now, committed or not.
  const repository = join(other.folder, "repository");
  const files = sh(ROOT, "git", "ls-files", "--cached", "--others", "--exclude-standard")
    .trim()
    .split("\n");
  for (const file of files.filter((name) => fs.existsSync(join(ROOT, name)))) {
    fs.cpSync(join(ROOT, file), join(repository, file));
  }
  const git = (...args) =>
    sh(repository, "git", "-c", "user.name=test", "-c", "user.email=test@example.com", ...args);
  git("init");
  git("add", ".");
  git("commit", "--no-gpg-sign", "-m", "Test");
  install(other.folder, `git+${pathToFileURL(repository)}`);
  await expectMainJob(other.folder, process.execPath);
});
