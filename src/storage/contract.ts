import type { TokenkeepError } from "../errors.js";
import type { StorageTraits } from "./traits.js";

/** The JSON object that a storage holds. */
export type StoredRecord = Record<string, unknown>;

/** Returns the record to store. Returning its argument, or `undefined`, writes nothing. */
export type RecordChange = (current: StoredRecord | undefined) => StoredRecord | undefined;

/** Where a session's record is kept. An adapter knows nothing about tokens or renewal. */
export interface TokenStorage {
  /** The record as last written by any tab or process. */
  read(): Promise<StoredRecord | undefined>;
  /**
   * Applies `change` atomically across all tabs and processes, and resolves to the record that results.
   * `change` may be called more than once. If it throws, nothing is written.
   */
  update(change: RecordChange): Promise<StoredRecord | undefined>;
  /**
   * Calls `onChange` when the record may have changed, and `onError` for a fault that the adapter
   * has worked around. Calls of `onChange` may be lost or repeated. Returns the function that stops it.
   */
  watch(onChange: () => void, onError?: (error: TokenkeepError) => void): () => void;
  /** Without it, the lease of a tab or process that has ended lasts until it times out. */
  presence?: Presence | undefined;
  /** @internal */
  traits?: StorageTraits | undefined;
}

/** Tells whether a tab or process has ended. Heartbeats cannot: hidden tabs and busy processes miss them. */
export interface Presence {
  /** Resolves to a name for this tab or process, which stands for "alive" until `until` settles. */
  announce(until: Promise<void>): Promise<string | undefined>;
  /** `true` only if that tab or process has certainly ended. */
  isGone(name: string): Promise<boolean>;
}
