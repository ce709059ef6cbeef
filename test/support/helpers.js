// For Vitest. Whatever these start is stopped when the test ends, and whatever they observe
// (errors, events, log lines) is searched for secrets.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createClient, createSession, endpoints } from "tokenkeep";
import { onTestFinished, vi } from "vitest";
import { ALICE } from "./authority.js";
import { assertNoSecret } from "./secrets.js";
import { listen, startBackend } from "./server.js";

export { setTimeout as sleep } from "node:timers/promises";

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
export const until = (condition) => vi.waitUntil(condition, { timeout: 30_000, interval: 10 });

function closing(server) {
  onTestFinished(server.close);
  return server;
}

export const serve = async (handler) => closing(await listen(handler));
export const backend = async (options) => closing(await startBackend(options));

export function tempPath(name = "tokens.json") {
  const folder = mkdtempSync(join(tmpdir(), "tokenkeep-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return join(folder, name);
}

/** A session that records its events in `events`, as `{ type, ...payload }`. */
export function openSession(options) {
  const events = [];
  const logs = [];
  const log = (...data) => logs.push(data);
  const session = createSession({ logger: { debug: log, warn: log, error: log }, ...options });
  for (const type of ["login", "refresh", "logout", "login-required", "error"]) {
    session.on(type, (payload) => events.push({ type, ...payload }));
  }
  onTestFinished(async () => {
    await session.close();
    for (const observed of [...events, ...logs, session]) assertNoSecret(observed);
  });
  const fired = (type) => events.filter((event) => event.type === type);
  return { session, events, logs, fired };
}

/** A session and a client for a backend. */
export function instance(server, { client, ...options } = {}) {
  const opened = openSession({ provider: options.provider ?? endpoints(server.urls), ...options });
  const api = createClient({ session: opened.session, baseURL: server.url, ...client });
  return { ...opened, api, server };
}

/** A new backend, with Alice logged in. */
export async function loggedIn({ life, ...options } = {}) {
  const it = instance(await backend({ life }), options);
  await it.session.login(ALICE);
  return it;
}

/** What a promise rejects with, or a function throws. */
export async function failure(work) {
  let value;
  try {
    value = await (typeof work === "function" ? work() : work);
  } catch (error) {
    assertNoSecret(error);
    return error;
  }
  throw new Error(`Expected a failure, but got ${JSON.stringify(value)}`);
}

/** Moves the wall clock of this process, and of the servers in it. Timers run as usual. */
export function shiftClock(ms) {
  const now = Date.now.getMockImplementation?.() ?? Date.now;
  const spy = vi.spyOn(Date, "now").mockImplementation(() => now() + ms);
  onTestFinished(() => spy.mockRestore());
}
