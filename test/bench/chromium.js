import { chromium } from "@playwright/test";
import { CHROMIUM_FLAGS, findProgram } from "../support/programs.js";

export const launchChromium = () =>
  chromium.launch({ executablePath: findProgram("chromium"), args: CHROMIUM_FLAGS });

/** A page in a profile of its own, with its contender's script loaded. */
export async function openPage(browser, url) {
  const page = await browser.newPage();
  await page.goto(url);
  await page.evaluate(() => globalThis.ready);
  return page;
}
