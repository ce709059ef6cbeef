// Each starts a browser with a new profile on a URL, where pages may open and close others.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { CHROMIUM_FLAGS, findProgram } from "./programs.js";

async function chromium(url) {
  const { chromium } = await import("@playwright/test");
  const browser = await chromium.launch({
    executablePath: findProgram("chromium"),
    args: CHROMIUM_FLAGS,
  });
  await (await browser.newPage()).goto(url);
  return { version: `Chromium ${browser.version()}`, stop: () => browser.close() };
}

async function firefox(url) {
  const { default: puppeteer } = await import("puppeteer-core");
  const browser = await puppeteer.launch({
    browser: "firefox",
    executablePath: findProgram("firefox"),
    extraPrefsFirefox: {
      "dom.min_background_timeout_value": 4,
      // Firefox uses this limit, 1 s by default, when budget throttling is off.
      "dom.min_background_timeout_value_without_budget_throttling": 4,
      "dom.timeout.enable_budget_timer_throttling": false,
      "dom.disable_open_during_load": false,
      "dom.allow_scripts_to_close_windows": true,
      // Or a page that reloads hundreds of times in a row would be stopped.
      "dom.navigation.navigationRateLimit.count": 0,
    },
  });
  await (await browser.newPage()).goto(url);
  return { version: await browser.version(), stop: () => browser.close() };
}

/** WebKitGTK's MiniBrowser has no headless mode, so it gets a display of its own. */
async function webkit(url) {
  const home = mkdtempSync(join(tmpdir(), "tokenkeep-webkit-"));
  const display = spawn(findProgram("xvfb"), ["-displayfd", "1", "-nolisten", "tcp"], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  const [number] = await once(display.stdout, "data");
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    DISPLAY: `:${`${number}`.trim()}`,
    NO_AT_BRIDGE: "1",
    WEBKIT_DISABLE_COMPOSITING_MODE: "1",
  };
  const program = findProgram("webkit");
  const flags = ["--javascript-can-open-windows-automatically=true", "--geometry=300x200"];
  const browser = spawn(program, [...flags, url], { env, stdio: "ignore", detached: true });
  const exited = once(browser, "exit");
  return {
    version: execFileSync(program, ["--version"], { env, encoding: "utf8", stdio: "pipe" }).trim(),
    async stop() {
      // With its web and network processes.
      process.kill(-browser.pid, "SIGKILL");
      await exited;
      display.kill();
      rmSync(home, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

export const BROWSERS = { chromium, firefox, webkit };
