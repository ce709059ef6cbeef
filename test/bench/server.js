import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { ALICE, createAuthority } from "../support/authority.js";
import { DRIVER_SCRIPT } from "../support/driver.js";
import { jwt } from "../support/jwt.js";
import { listen } from "../support/server.js";

const PAGE = `${DRIVER_SCRIPT}<script>ready = new Promise((resolve) => (onReady = resolve))</script>
<script type="module" src="/page.js"></script>`;
/** Pages move their clocks to meet an expiry, so the worker's must follow. */
const WORKER_CLOCK = `{
  const real = Date.now;
  let skew = 0;
  Date.now = () => real() + skew;
  addEventListener("message", ({ data }) => (skew = Math.round((data.since - real()) / 60_000) * 60_000));
}`;
const WORKER =
  WORKER_CLOCK + readFileSync(new URL("../../dist/courier-worker.js", import.meta.url), "utf8");

const SCRIPT_HEADERS = { "content-type": "text/javascript", "cache-control": "max-age=86400" };

/** The strict server that every contender's page runs against. */
export async function startServer(script, tokenLatency, apiLatency = 0) {
  const files = { "/page.js": script, "/courier-worker.js": WORKER };
  let onRotation;
  const authority = createAuthority({ life: 3600 });
  const server = await listen(async ({ path, fields, bearer }) => {
    server.requests.length = 0;
    if (path.startsWith("/open/")) return { body: {} };
    if (path.startsWith("/api/")) {
      const status = authority.userOf(bearer) ? 200 : 401;
      if (apiLatency) await sleep(apiLatency);
      return { status, body: {} };
    }
    if (files[path]) return { headers: SCRIPT_HEADERS, body: files[path] };
    if (path !== "/oauth/token") {
      return {
        headers: { "content-type": "text/html" },
        body: PAGE,
      };
    }
    const reply = fields.refresh_token
      ? authority.refresh(fields.refresh_token)
      : authority.login(ALICE);
    onRotation?.();
    await sleep(tokenLatency);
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
  const nextRotation = () =>
    new Promise((resolve) => {
      onRotation = resolve;
    });
  return Object.assign(authority, server, { nextRotation });
}
