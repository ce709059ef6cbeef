// The slowest call of a page that calls all the time, with and without an expiry on the way.
import { scriptOf } from "./builds.js";
import { launchChromium, openPage } from "./chromium.js";
import { median, printTable, verdict } from "./report.js";
import { startServer } from "./server.js";

const TURNS = 9;
const TOKEN_LATENCY = 300;
const API_LATENCY = 30;
/** In seconds. A turn lasts past the first token's end, and so has two renewals. */
const LIFE = 2;
const CONTENDERS = [
  ["tokenkeep, with a courier", "tokenkeep", "/courier"],
  ["tokenkeep, with none", "tokenkeep", "/"],
  ["The last release", "released", "/"],
];

const browser = await launchChromium();
const rows = [];
for (const [name, file, path] of CONTENDERS) {
  const server = await startServer(await scriptOf(file), TOKEN_LATENCY, API_LATENCY);
  const page = await openPage(browser, server.url + path);
  async function slowest(life) {
    server.life = life;
    await page.evaluate(() => globalThis.login());
    return page.evaluate((ms) => globalThis.keepBusy(ms), LIFE * 1400);
  }
  const [calm, expiring] = [[], []];
  for (let turn = 0; turn < (path === "/courier" ? TURNS : 3); turn++) {
    calm.push(await slowest(3600));
    expiring.push(await slowest(LIFE));
  }
  if (server.counts.refreshes < expiring.length) throw new Error(`${name} met no expiry`);
  const ratio = median(expiring.map((time, turn) => time / calm[turn]));
  const target = path === "/courier" ? verdict("≤ 1.2", ratio <= 1.2) : "";
  rows.push([name, median(calm).toFixed(0), median(expiring).toFixed(0), ratio.toFixed(2), target]);
  await page.close();
  server.close();
}
printTable(
  "The slowest call of a busy page",
  ["Library", "No expiry, ms", "An expiry, ms", "Ratio", "Target"],
  rows,
);
await browser.close();
