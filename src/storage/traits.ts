import { type Hidden, hidden } from "../hidden.js";

/** A clock that is never set, and that reads the same for all who know it by this name. */
export interface SteadyClock {
  name: string;
  /** In milliseconds. */
  now(): number;
}

/** What the built-in adapters tell the session, beyond the public `TokenStorage`. */
export interface StorageTraits {
  /** The record goes with this realm. */
  isVolatile?: boolean;
  /** The record was removed in a way that sends no hint. It answers at once. */
  wasCleared?(): boolean;
  /** The clock that the most realms share. Default: this realm's own. */
  clock?(): SteadyClock;
  /** Puts off the end of this process, until the function that it returns is called. */
  holdExit?(): () => Promise<void>;
}

export const storageTraits: Hidden<StorageTraits> = /* @__PURE__ */ hidden("storage");
