import { check, checkFunction, checkNumber, MAX_DELAY } from "../checks.js";
import { globalFetch } from "../http/fetch.js";
import type { Backend } from "../providers/exchange.js";
import type { Presence } from "../storage/contract.js";
import { memoryStorage } from "../storage/memory.js";
import { createEvents, type Events } from "./events.js";
import type { SessionOptions } from "./options.js";
import { createStore, type Store } from "./store.js";
import { createUnattended, type Unattended } from "./unattended.js";

/** The parts of one session in one realm. */
export interface Realm extends Backend {
  store: Store;
  events: Events;
  presence: Presence | undefined;
  /** Absent without `credentials`. */
  unattended: Unattended | undefined;
  refreshMargin: number;
  defaultLifetime: number | undefined;
  /** A `logout()` or `setTokens()` on its way to the storage. Calls wait for it. */
  writing?: Promise<unknown> | undefined;
  /** A `login()` on its way to the server. Calls with no token wait for it. */
  loggingIn?: Promise<unknown> | undefined;
  /** Called after each change of the record while this realm holds the claim. */
  onChange?: (() => void) | undefined;
  closed?: boolean;
}

export function checkOpen(realm: Realm): void {
  check(!realm.closed, "session", "open, but close() was called");
}

export function createRealm(options: SessionOptions): Realm {
  const provider = options?.provider;
  check(provider && typeof provider === "object", "provider", "endpoints(), oauth2() or an object");
  const { storage = memoryStorage(), credentials, defaultLifetime, cookies } = options;
  const { refreshMargin = 60_000, timeout = 30_000 } = options;
  for (const name of ["login", "refresh", "logout", "read", "isRefused"] as const) {
    checkFunction(`provider.${name}`, provider[name]);
  }
  check(storage?.update, "storage", "an adapter, such as indexedDbStorage()");
  check(
    credentials === undefined || (Object(credentials) === credentials && provider.login),
    "credentials",
    "an object or a function, for a provider with `login`",
  );
  checkNumber("refreshMargin", refreshMargin);
  checkNumber("defaultLifetime", defaultLifetime, 1);
  checkNumber("timeout", timeout, 1);
  checkFunction("fetch", options.fetch);

  const unattended = credentials && createUnattended(credentials, timeout);
  const events = createEvents(options.logger, () => !!unattended && !unattended.refused);
  const realm: Realm = {
    provider,
    fetch: options.fetch ?? globalFetch,
    timeout: Math.min(timeout, MAX_DELAY),
    cookies,
    refreshMargin,
    defaultLifetime,
    unattended,
    events,
    presence: storage.presence,
    store: createStore(storage, {
      failed: events.failed,
      changed(...change) {
        realm.onChange?.();
        events.changed(...change);
      },
    }),
  };
  return realm;
}
