// 8 tabs × 5 calls meet an expiry. ROUNDS sets how often for tokenkeep; a peer gets a tenth.
import { setTimeout as sleep } from "node:timers/promises";
import { chromium } from "@playwright/test";
import { ALICE, createAuthority } from "../support/authority.js";
import { bundle } from "../support/bundle.js";
import { jwt } from "../support/jwt.js";
import { CHROMIUM_FLAGS, findProgram } from "../support/programs.js";
import { listen } from "../support/server.js";
import { median, printTable, verdict } from "./report.js";

const ROUNDS = Number(process.env.ROUNDS ?? 1000);
const TOKEN_LATENCY = 30;
/** Spread over the whole run, since a machine's speed drifts and a new browser is still busy. */
const TIMED_ROUNDS = 500;
const CONTENDERS = [
  ["tokenkeep, IndexedDB", "tokenkeep", "/", ROUNDS],
  ["tokenkeep, localStorage", "tokenkeep", "/localStorage", ROUNDS],
  ["auth0-spa-js", "auth0", "/", ROUNDS / 10],
  ["supabase auth-js, with its lock", "supabase", "/lock", ROUNDS / 10],
  ["supabase auth-js", "supabase", "/", Math.min(30, ROUNDS / 10)],
  ["oidc-client-ts", "oidc-client", "/", Math.min(30, ROUNDS / 10)],
  ["@badgateway/oauth2-client", "badgateway", "/", Math.min(30, ROUNDS / 10)],
  ["axios-auth-refresh", "axios-auth-refresh", "/", Math.min(30, ROUNDS / 10)],
].filter(([name]) => name.includes(process.env.ONLY ?? ""));

async function startServer(script) {
  const authority = createAuthority({ life: 3600 });
  const server = await listen(async ({ path, fields, bearer }) => {
    server.requests.length = 0;
    if (path.startsWith("/open/")) return { body: {} };
    if (path.startsWith("/api/")) return { status: authority.userOf(bearer) ? 200 : 401, body: {} };
    if (path === "/page.js")
      return { headers: { "content-type": "text/javascript" }, body: script };
    if (path !== "/oauth/token") {
      return {
        headers: { "content-type": "text/html" },
        body: '<script type="module" src="/page.js"></script>',
      };
    }
    const reply = fields.refresh_token
      ? authority.refresh(fields.refresh_token)
      : authority.login(ALICE);
    await sleep(TOKEN_LATENCY);
    if (reply.status !== 200) return reply;
    const claims = {
      iss: `${server.url}/`,
      aud: "app",
      sub: "a",
      iat: 1,
      exp: 9e9,
      nonce: fields.code,
    };
    const extra = { token_type: "Bearer", id_token: jwt(claims, "RS256"), user: { id: "a" } };
    return { body: { ...reply.body, ...extra } };
  });
  return Object.assign(authority, server);
}

async function measure(browser, [name, file, path, rounds]) {
  const server = await startServer(await bundle(new URL(`contenders/${file}.js`, import.meta.url)));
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
    const { reuses } = server.counts;
    server.expire();
    skew += 7200_000;
    return { ...(await burst()), lost: server.counts.reuses > reuses };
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
  const targets = [verdict("none lost", !losses), verdict("≤ 1.25", time / floor <= 1.25)];
  return [
    name,
    `${losses} of ${Math.ceil(rounds)}`,
    reuses,
    ...timing,
    file === "tokenkeep" ? targets.join("; ") : "",
  ];
}

const browser = await chromium.launch({
  executablePath: findProgram("chromium"),
  args: CHROMIUM_FLAGS,
});
const rows = [];
for (const contender of CONTENDERS) rows.push(await measure(browser, contender));
printTable(
  `8 tabs × 5 calls meet an expiry (Chromium ${browser.version()})`,
  ["Library", "Logins lost", "By a reuse", "Median ms", "Floor ms", "× floor", "Target"],
  rows,
);
console.log("\nServers with a reuse grace period, such as Supabase's own, hide these losses.");
await browser.close();
