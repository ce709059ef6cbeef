import { expect, onTestFinished, test } from "vitest";
import { PASSWORD } from "../support/authority.js";
import { startApi } from "./api.js";
import { run } from "./support.js";

test("a component test in Vitest, with MSW", async () => {
  const output = await run("react", ["vitest", "run"]);
  expect(output).toMatch(/Tests +2 passed/);
  expect(output).not.toContain("stderr");
});

test("a component test in Jest, with jsdom", async () => {
  const output = await run("next", ["jest"]);
  expect(output).toMatch(/Tests: +1 passed/);
  expect(output).not.toMatch(/console\.(warn|error)|did not exit/);
});

test("Jest with its defaults loads every entry, and works with both fetch polyfills", async () => {
  const api = await startApi();
  onTestFinished(api.close);
  const env = { API_URL: api.url, API_PASSWORD: PASSWORD };
  expect(await run("jest", ["jest", "--runInBand", "test.js$"], env)).toMatch(/Tests: +9 passed/);
});

test("ts-jest loads every entry", async () => {
  const output = await run("jest", ["jest", "--preset", "ts-jest", "test.ts$"]);
  expect(output).toMatch(/Tests: +1 passed/);
});
