/** A clock that is never set, and that reads the same for all who know it by this name. */
export interface SteadyClock {
  name: string;
  /** In milliseconds. */
  now(): number;
}

/** What the built-in adapters tell the session, beyond the public `TokenStorage`. */
export interface StorageTraits {
  /** Tells this storage from the others of its origin. */
  name?: string;
  /** The record is in memory, and ends with this tab or process. */
  isVolatile?: boolean;
  /** Whether the record was removed in a way that sends no change notification. It answers at once. */
  wasCleared?(): boolean;
  /** The clock that the most instances share. Default: this instance's own. */
  clock?(): SteadyClock;
  /** Delays the exit of this process, until the function that it returns is called. */
  holdExit?(): () => Promise<void>;
}
