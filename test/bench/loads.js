// From the start of a page's load to the answer to its first call, with a valid login stored.
import { scriptOf } from "./builds.js";
import { launchChromium, openPage } from "./chromium.js";
import { median, printTable } from "./report.js";
import { startServer } from "./server.js";

const TURNS = 61;
const CONTENDERS = [
  ["A token at hand", "token-at-hand", "/"],
  ["tokenkeep, IndexedDB", "tokenkeep", "/"],
  ["tokenkeep, localStorage", "tokenkeep", "/localStorage"],
  ["tokenkeep, IndexedDB and a courier", "tokenkeep", "/courier"],
  ["The last release, IndexedDB", "released", "/"],
  ["auth0-spa-js", "auth0", "/"],
  ["supabase auth-js, with its lock", "supabase", "/lock"],
  ["oidc-client-ts", "oidc-client", "/"],
];

const browser = await launchChromium();
const all = [];
for (const [name, file, path] of CONTENDERS) {
  const server = await startServer(await scriptOf(file), 0);
  const page = await openPage(browser, server.url + path);
  await page.evaluate(() => globalThis.login());
  all.push({ name, server, page, url: `${server.url}${path}?first`, times: [] });
}
for (let turn = 0; turn < TURNS; turn++) {
  for (const { page, url, times } of all) {
    await page.goto(url);
    times.push(await page.evaluate(() => globalThis.ready.then(() => globalThis.first)));
    await page.waitForTimeout(50);
  }
}
const ratio = (times) => median(times.map((time, turn) => time / all[0].times[turn]));
printTable(
  "A page's first authorised call after a load",
  ["Library", "Median ms", "× a token at hand"],
  all.map(({ name, times }) => [name, median(times).toFixed(1), ratio(times).toFixed(2)]),
);
for (const { server } of all) server.close();
await browser.close();
