// A page goes away during a refresh, and a new one calls at once. ROUNDS sets how often in
// Chromium; another browser gets a fifth.
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { launch } from "../support/driver.js";
import { interrupt, WAYS } from "../support/leaving.js";
import { scriptOf } from "./builds.js";
import { printTable, verdict } from "./report.js";
import { startServer } from "./server.js";

const ROUNDS = Number(process.env.ROUNDS ?? 1000);
const PEER_ROUNDS = Math.min(15, ROUNDS);
/** Long enough for a page to be gone before the reply comes. */
const TOKEN_LATENCY = 200;
/** A page whose clock has moved by a day deletes what was cached. */
const ROUNDS_PER_LOGIN = 10;
const PEERS = [
  ["tokenkeep, no courier", "tokenkeep", "/"],
  ["The last release", "released", "/"],
  ["auth0-spa-js", "auth0", "/"],
  ["supabase auth-js, with its lock", "supabase", "/lock"],
  ["oidc-client-ts", "oidc-client", "/"],
];

/** Runs in the page. Its clock is moved past the expiry, and stays so after a reload. */
function call() {
  return globalThis.ready.then(() =>
    globalThis.burst(performance.timeOrigin, Number(localStorage.skew ?? 0)),
  );
}

async function measure(browser, [, file, path], rounds, atRandom) {
  const script = await scriptOf(file);
  const server = await startServer(script, TOKEN_LATENCY);
  const url = server.url + path;
  let page = await browser.newPage(url);

  async function logIn() {
    await page.evaluate(() => globalThis.ready.then(() => globalThis.login()));
    if ((await page.evaluate(call)).failed) throw new Error(`${file} fails with a valid token`);
  }

  async function expire() {
    server.expire();
    await page.evaluate(() => {
      localStorage.skew = Number(localStorage.skew ?? 0) + 7200_000;
    });
  }

  await logIn();
  await expire();
  const began = performance.now();
  if ((await page.evaluate(call)).failed) throw new Error(`${file} fails with no reload`);
  const span = Math.min(performance.now() - began, TOKEN_LATENCY + 100);

  const percent = fc.noBias(fc.integer({ min: 0, max: 110 }));
  let losses = 0;
  for (const [round, share] of fc.sample(percent, { seed: 1, numRuns: rounds }).entries()) {
    if (round % ROUNDS_PER_LOGIN === 0) {
      await page.evaluate(() => localStorage.removeItem("skew"));
      await page.evaluate(call);
      await logIn();
    }
    const { reuses } = server.counts;
    await expire();
    const when = atRandom ? (share / 100) * span : server.nextRotation();
    page = await interrupt(browser, page, url, {
      work: call,
      when,
      way: WAYS[round % WAYS.length],
    });
    const { failed } = await page.evaluate(call);
    if (failed || server.counts.reuses > reuses) {
      losses++;
      await sleep(TOKEN_LATENCY);
      await logIn();
    }
  }
  page.begin(() => window.close());
  server.close();
  return losses;
}

const rows = [];
for (const name of (process.env.BROWSERS ?? "chromium,firefox,webkit").split(",")) {
  const browser = await launch(name);
  async function addRow(contender, rounds, isTarget) {
    const cells = [];
    let lost = 0;
    for (const [atRandom, count] of [
      [false, PEER_ROUNDS],
      [true, rounds],
    ]) {
      const losses = await measure(browser, contender, count, atRandom);
      lost += losses;
      cells.push(`${losses} of ${count}`);
    }
    rows.push([
      browser.version,
      contender[0],
      ...cells,
      isTarget ? verdict("none lost", !lost) : "",
    ]);
  }
  const rounds = Math.ceil(name === "chromium" ? ROUNDS : ROUNDS / 5);
  await addRow(["tokenkeep, courier", "tokenkeep", "/courier"], rounds, true);
  for (const peer of PEERS) await addRow(peer, PEER_ROUNDS, false);
  await browser.close();
}
printTable(
  "Logins lost when a page reloads, leaves the site or closes",
  ["Browser", "Library", "While the server has the refresh", "At a random moment", "Target"],
  rows,
);
