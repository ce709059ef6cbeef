// The cost of one call with a valid token, on a transport that answers at once.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { OAuth2Client, OAuth2Fetch } from "@badgateway/oauth2-client";
import { AuthClient } from "@supabase/auth-js";
import axios from "axios";
import ky from "ky";
import { ofetch } from "ofetch";
import { createClient, createSession } from "../../dist/index.js";
import { fileStorage } from "../../dist/node/index.js";
import { RELEASE } from "./builds.js";
import { median, printTable, verdict } from "./report.js";

const baseURL = "http://127.0.0.1:1";
const url = `${baseURL}/me`;
const tokens = {
  access_token: "token",
  refresh_token: "refresh",
  expires_in: 86_400,
  user: { id: "a" },
};
const headers = { authorization: "Bearer token" };
const json = { headers: { "content-type": "application/json" } };
globalThis.fetch = async (input) =>
  new Response(`${input}`.includes("grant_type") ? JSON.stringify(tokens) : '{"id":1}', json);

const folder = mkdtempSync(join(tmpdir(), "tokenkeep-"));
const session = createSession({ provider: {}, storage: fileStorage(join(folder, "tokens.json")) });
await session.setTokens(tokens);
const api = createClient({ session, baseURL });
const released = await import(`${RELEASE}/dist/index.js`);
const releasedSession = released.createSession({ provider: {} });
await releasedSession.setTokens(tokens);
const releasedApi = released.createClient({ session: releasedSession, baseURL });
const bare = ofetch.create({ baseURL, headers });
const supabase = new AuthClient({ url: baseURL, autoRefreshToken: false });
await supabase.signInWithPassword({ email: "a@example.com", password: "b" });
const badgateway = new OAuth2Fetch({
  client: new OAuth2Client({ server: baseURL, clientId: "app" }),
  getNewToken: () => ({ accessToken: "token", expiresAt: null, refreshToken: null }),
});

const calls = {
  fetch: async () => (await fetch(url, { headers })).json(),
  async "supabase getSession + fetch"() {
    const { data } = await supabase.getSession();
    return (
      await fetch(url, { headers: { authorization: `Bearer ${data.session.access_token}` } })
    ).json();
  },
  "tokenkeep api.native": async () => (await api.native(url)).json(),
  "@badgateway/oauth2-client": async () => (await badgateway.fetch(url)).json(),
  ofetch: () => bare("/me"),
  "tokenkeep api()": () => api("/me"),
  "the last release's api()": () => releasedApi("/me"),
  ky: () => ky(url, { headers }).json(),
  axios: async () => (await axios.get(url, { adapter: "fetch", headers })).data,
};

// Many short turns, so that all clients see the same machine, and share the garbage collector.
const CALLS = 200;
const samples = Object.fromEntries(Object.keys(calls).map((name) => [name, []]));
for (let round = 0; round < 401; round++) {
  // A client collects the garbage of the one before it, so the order is reversed in every other turn.
  const entries = Object.entries(calls);
  for (const [name, call] of round % 2 ? entries.reverse() : entries) {
    await new Promise(setImmediate);
    const start = performance.now();
    for (let i = 0; i < CALLS; i++) if ((await call()).id !== 1) throw new Error(`${name} failed`);
    samples[name].push(((performance.now() - start) * 1000) / CALLS);
  }
}

const ratio = (name, other) =>
  median(samples[name].map((time, round) => time / samples[other][round]));
const against = (name, other, limit) =>
  `${ratio(name, other).toFixed(2)} × ${other}; ${verdict(`≤ ${limit}`, ratio(name, other) <= limit)}`;
const targets = {
  "tokenkeep api()": against("tokenkeep api()", "ofetch", 1.12),
  "the last release's api()": `${ratio("the last release's api()", "ofetch").toFixed(2)} × ofetch`,
  "tokenkeep api.native": against("tokenkeep api.native", "@badgateway/oauth2-client", 0.8),
};
printTable(
  `A call with a valid token, on a stub transport (Node ${process.versions.node})`,
  ["Client", "Median µs", "Target"],
  Object.keys(calls).map((name) => [name, median(samples[name]).toFixed(1), targets[name]]),
);

// `isExpired` is given a parsed copy of the body, so a large reply is read and parsed twice.
const rows = Array.from({ length: 9000 }, (_, id) => ({ id, text: "x".repeat(78) }));
const large = new TextEncoder().encode(JSON.stringify(rows));
function inChunks(controller) {
  for (let at = 0; at < large.length; at += 65_536)
    controller.enqueue(large.slice(at, at + 65_536));
  controller.close();
}
const plain = api.create({
  fetch: async () => new Response(new ReadableStream({ start: inChunks }), json),
});
const clients = {
  "api()": plain,
  "api() with isExpired": plain.create({ isExpired: () => false }),
};
for (const name of Object.keys(clients)) samples[name] = [];
for (let round = 0; round < 41; round++) {
  for (const [name, client] of Object.entries(clients)) {
    const before = process.cpuUsage();
    for (let i = 0; i < 5; i++) {
      if ((await client("/rows")).length !== rows.length) throw new Error(`${name} failed`);
    }
    const { user, system } = process.cpuUsage(before);
    samples[name].push((user + system) / 1000 / 5);
  }
}
targets["api() with isExpired"] = against("api() with isExpired", "api()", 2.5);
printTable(
  `A JSON reply of ${Math.round(large.length / 1000)} kB`,
  ["Client", "Median CPU ms", "Target"],
  Object.keys(clients).map((name) => [name, median(samples[name]).toFixed(1), targets[name]]),
);
rmSync(folder, { recursive: true });
