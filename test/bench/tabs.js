// 8 tabs × 5 calls meet an expiry. ROUNDS sets how often for tokenkeep on IndexedDB; the others get fewer.
import { scriptOf } from "./builds.js";
import { launchChromium } from "./chromium.js";
import { median, printTable, verdict } from "./report.js";
import { startServer } from "./server.js";

const ROUNDS = Number(process.env.ROUNDS ?? 1000);
const TOKEN_LATENCY = 30;
/** Spread over the whole run, since a machine's speed drifts and a new browser is still busy. */
const TIMED_ROUNDS = 500;
const CONTENDERS = [
  ["tokenkeep, IndexedDB", "tokenkeep", "/", ROUNDS],
  ["tokenkeep, localStorage", "tokenkeep", "/localStorage", ROUNDS / 4],
  ["tokenkeep, IndexedDB and a courier", "tokenkeep", "/courier", ROUNDS],
  ["tokenkeep, IndexedDB and axios", "tokenkeep-axios", "/", ROUNDS / 4],
  ["The last release, IndexedDB", "released", "/", ROUNDS / 4],
  ["auth0-spa-js", "auth0", "/", ROUNDS / 10],
  ["supabase auth-js, with its lock", "supabase", "/lock", ROUNDS / 10],
  ["supabase auth-js", "supabase", "/", Math.min(30, ROUNDS / 10)],
  ["oidc-client-ts", "oidc-client", "/", Math.min(30, ROUNDS / 10)],
  ["@badgateway/oauth2-client", "badgateway", "/", Math.min(30, ROUNDS / 10)],
  ["axios-auth-refresh", "axios-auth-refresh", "/", Math.min(30, ROUNDS / 10)],
].filter(([name]) => name.includes(process.env.ONLY ?? ""));

async function measure(browser, [name, file, path, rounds]) {
  const server = await startServer(await scriptOf(file), TOKEN_LATENCY);
  const context = await browser.newContext();
  const pages = [await context.newPage()];
  let skew = 0;

  async function load(page) {
    await page.goto(`${server.url}${path}?skew=${skew}`);
    await page.waitForFunction(() => globalThis.burst);
  }

  async function burst(bare) {
    const args = [Date.now() + 80, skew, bare];
    const results = await Promise.all(
      pages.map((page) => page.evaluate((it) => globalThis.burst(...it), args)),
    );
    return {
      took: Math.max(...results.map((it) => it.took)),
      failed: results.some((it) => it.failed),
    };
  }

  async function logIn() {
    await load(pages[0]);
    await pages[0].evaluate(() => globalThis.login());
    await Promise.all(pages.map(load));
    if ((await burst()).failed) throw new Error(`${name} fails with a valid token`);
  }

  async function meetExpiry() {
    const { reuses, refreshes } = server.counts;
    server.expire();
    skew += 7200_000;
    const result = { ...(await burst()), lost: server.counts.reuses > reuses };
    if (file.startsWith("tokenkeep") && server.counts.refreshes !== refreshes + 1)
      throw new Error(`${name} did not renew once`);
    return result;
  }

  await logIn();
  for (let round = 0; round < 3; round++) {
    const { failed, lost } = await meetExpiry();
    if (failed || lost) throw new Error(`${name} fails in a single tab, so its set-up is wrong`);
  }
  while (pages.length < 8) pages.push(await context.newPage());
  await logIn();

  const [times, floors] = [[], []];
  let losses = 0;
  let reuses = 0;
  for (let round = 0; round < rounds; round++) {
    const { took, failed, lost } = await meetExpiry();
    if (lost || failed) {
      losses++;
      if (lost) reuses++;
      await logIn();
    } else if (round % Math.ceil(rounds / TIMED_ROUNDS) === 0) {
      // In the same tabs and the same minute, so that both see the same machine.
      times.push(took);
      floors.push((await burst(true)).took + TOKEN_LATENCY);
    }
  }
  await context.close();
  server.close();

  const [time, floor] = [median(times), median(floors)];
  const timing =
    times.length < 5
      ? ["", "", ""]
      : [time.toFixed(0), floor.toFixed(0), (time / floor).toFixed(2)];
  const limit = path === "/courier" ? 1.35 : 1.22;
  const targets = [verdict("none lost", !losses), verdict(`≤ ${limit}`, time / floor <= limit)];
  return [
    name,
    `${losses} of ${Math.ceil(rounds)}`,
    reuses,
    ...timing,
    file === "tokenkeep" ? targets.join("; ") : "",
  ];
}

const browser = await launchChromium();
const rows = [];
for (const contender of CONTENDERS) rows.push(await measure(browser, contender));
printTable(
  `8 tabs × 5 calls meet an expiry (Chromium ${browser.version()})`,
  ["Library", "Logins lost", "By a reuse", "Median ms", "Floor ms", "× floor", "Target"],
  rows,
);
console.log("\nServers with a reuse grace period, such as Supabase's own, hide these losses.");
await browser.close();
