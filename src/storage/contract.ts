import type { TokenkeepError } from "../errors.js";

/** The JSON object that a storage holds. */
export type StoredRecord = Record<string, unknown>;

/** Returns the record to store. Returning its argument, or `undefined`, writes nothing. */
export type RecordChange = (current: StoredRecord | undefined) => StoredRecord | undefined;

/** Where a session's record is kept. An adapter knows nothing about tokens or renewal. */
export interface TokenStorage {
  /** The record as last written by any realm. */
  read(): Promise<StoredRecord | undefined>;
  /**
   * Applies `change` atomically across all realms, and resolves to the record that results.
   * `change` may be called more than once. If it throws, nothing is written.
   */
  update(change: RecordChange): Promise<StoredRecord | undefined>;
  /**
   * Calls `onHint` when the record may have changed, and `onError` for a fault that the adapter
   * has worked around. Hints may be lost or repeated. Returns the function that stops it.
   */
  watch(onHint: () => void, onError?: (error: TokenkeepError) => void): () => void;
  /** Without it, the claim of a dead realm lasts until it times out. */
  presence?: Presence | undefined;
}

/** Proof that a realm has died. Silence is no proof: hidden tabs and busy processes fall silent. */
export interface Presence {
  /** Resolves to a name for this realm, which stands for "alive" until `until` settles. */
  announce(until: Promise<void>): Promise<string | undefined>;
  /** `true` only if that realm is certainly gone. */
  isGone(name: string): Promise<boolean>;
}
