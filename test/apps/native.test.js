// The React Native recipe, bundled by Metro. No device or simulator is involved.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { afterAll, beforeAll, expect, test } from "vitest";
import { pathOf } from "./support.js";

const EXPECTED = {
  present: [],
  name: "Zoë",
  parallel: ["alice", "alice"],
  post: ['{"n":1}', true],
  query: "alice",
  withToken: 200,
  axios: "alice",
  timeout: "TimeoutError",
  abort: ["AbortError", "AbortError"],
  restart: "alice",
  outage: ["auth-unavailable", "logged-in"],
  afterLogout: "login-required",
  logins: 1,
  refreshes: 6,
  reuses: 0,
  refusals: 0,
};

const folder = mkdtempSync(join(tmpdir(), "tokenkeep-"));
const bundle = join(folder, "bundle.js");
beforeAll(() => void execFileSync(process.execPath, [pathOf("native/bundle.cjs"), bundle]));
afterAll(() => rmSync(folder, { recursive: true }));

test("it runs with only React Native's globals", async () => {
  const printed = await new Promise((print) => {
    runInNewContext(readFileSync(bundle, "utf8"), {
      print,
      setTimeout,
      clearTimeout,
      atob,
      console,
    });
  });
  expect(printed).toBe(JSON.stringify(EXPECTED));
});

const HERMES = { "linux-x64": "linux64-bin", "darwin-x64": "osx-bin", "darwin-arm64": "osx-bin" }[
  `${process.platform}-${process.arch}`
];

test.runIf(HERMES)("it runs in Hermes", () => {
  const hermes = pathOf("node_modules/hermes-engine-cli", HERMES, "hermes");
  const printed = execFileSync(hermes, ["-w", bundle], { encoding: "utf8" });
  expect(printed.trim()).toBe(JSON.stringify(EXPECTED));
});
