import type { Backend } from "../providers/exchange.js";
import type { Presence } from "../storage/contract.js";
import type { Events } from "./events.js";
import type { Store } from "./store.js";
import type { Unattended } from "./unattended.js";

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
