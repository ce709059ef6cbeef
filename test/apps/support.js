import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import { chromium, expect as expectPage } from "@playwright/test";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { CHROMIUM_FLAGS, findProgram } from "../support/programs.js";

export const pathOf = (...parts) => join(import.meta.dirname, ...parts);
export const bin = (name) => pathOf("node_modules/.bin", name);
export const see = expectPage.configure({ timeout: 30_000 });

/** The tools must not notice that a test runner has started them. */
function optionsFor(app, env) {
  const inherited = Object.entries(process.env).filter(
    ([name]) => !/^(VITEST.*|NODE_ENV|TEST|MODE|DEV|PROD|SSR|BASE_URL)$/.test(name),
  );
  const quiet = { NEXT_TELEMETRY_DISABLED: "1", NUXT_TELEMETRY_DISABLED: "1", NO_COLOR: "1" };
  return { cwd: pathOf(app), env: { ...Object.fromEntries(inherited), ...quiet, ...env } };
}

/** Runs a tool in an app's folder, and resolves to all that it printed. */
export function run(app, [tool, ...args], env) {
  const options = { ...optionsFor(app, env), timeout: 280_000, killSignal: "SIGKILL" };
  return new Promise((resolve, reject) => {
    execFile(bin(tool), args, options, (error, stdout, stderr) =>
      error ? reject(new Error(`${tool} failed:\n${stdout}${stderr}`)) : resolve(stdout + stderr),
    );
  });
}

/** Starts an app's server, and waits until it prints its URL. */
export async function serve(app, args, env) {
  const child = spawn(process.execPath, args, optionsFor(app, env));
  const exited = once(child, "exit");
  let log = "";
  const url = await new Promise((resolve, reject) => {
    function read(data) {
      log += stripVTControlCharacters(`${data}`);
      const [found] = log.match(/http:\/\/127\.0\.0\.1:\d+(?=\D)/) ?? [];
      if (found) resolve(found);
    }
    child.stdout.on("data", read);
    child.stderr.on("data", read);
    exited.then(() => reject(new Error(log)));
  });
  return { url, stop: () => child.kill("SIGKILL") && exited };
}

/** Returns a function that opens a new profile. An uncaught error or a warning fails the test. */
export function withChromium() {
  let browser;
  beforeAll(async () => {
    const executablePath = findProgram("chromium");
    browser = await chromium.launch({ executablePath, args: CHROMIUM_FLAGS });
  });
  afterAll(() => browser?.close());

  return async (baseURL) => {
    const context = await browser.newContext({ baseURL });
    const complaints = [];
    context.on("weberror", (event) => complaints.push(event.error().message));
    context.on("console", (message) => {
      const isStatus = message.text().startsWith("Failed to load resource");
      if (!isStatus && /error|warning/.test(message.type())) complaints.push(message.text());
    });
    onTestFinished(async () => {
      await context.close();
      expect(complaints).toEqual([]);
    });
    return context;
  };
}

export async function openTab(context, path = "/") {
  const page = await context.newPage();
  await page.goto(path);
  return page;
}

export const press = (page, name) => page.getByRole("button", { name }).click();
export const seeOrdersOf = (page, name) =>
  see(page.getByRole("listitem")).toHaveText([`${name}'s order`]);

export async function submit(page, fields) {
  for (const [name, value] of Object.entries(fields)) await page.getByLabel(name).fill(value);
  await press(page, "Log in");
}
