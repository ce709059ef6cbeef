import type { TokenkeepError } from "../../errors.js";
import type { Backoff, State } from "../../record/state.js";

/** It must be pure, since a storage may run it more than once. Returning the argument writes nothing. */
export type Change = (current: State) => State;

/** The result of a write. */
export interface Applied {
  /** The state that the change was applied to. */
  before: State;
  /** When that was, on the monotonic clock. */
  appliedAt: number;
  /** The storage failed with this error, so the change is only in memory so far. */
  fault?: TokenkeepError;
}

/** One step in this instance's view of the record. The first has no `previous`. */
export interface Update {
  previous: State | undefined;
  next: State;
  /** Another instance caused it. */
  remote: boolean;
  /** It is in the storage, and not only in this instance's memory. */
  isStored: boolean;
}

export interface CommitOptions {
  /** Called once the change is stored or outdated. */
  done?(): void;
  /** Another instance caused the change. */
  remote?: boolean;
}

/** This instance's view of the storage. Its operations run in order, and each has a timeout. */
export interface Store {
  /** It is empty until the record has been read. */
  readonly state: State;
  /** The state as it was first read, or `undefined` before that. */
  readonly first: State | undefined;
  /** For how long this instance has known of the present lease, on the monotonic clock. */
  leaseAge(): number;
  /** How much is left of one of the present state's back-offs. */
  timeLeft(backoff: Backoff | undefined): number;
  /** Reads the storage again. */
  sync(): Promise<void>;
  update(change: Change): Promise<Applied>;
  /**
   * For a change that must not be lost. If the storage fails, the change holds in memory and is
   * tried again until it is stored or outdated.
   */
  commit(change: Change, options?: CommitOptions): Promise<Applied>;
  /** Shows `state` in place of the present generation of tokens, in this instance only. */
  override(state: State): void;
  subscribe(listener: (update: Update) => void): () => void;
  /** Resolves after a change, or after `ms` and a new read, in case a change notification was lost. */
  next(ms: number): Promise<void>;
  /** Goes on trying to store what is only in memory, for a bounded time. */
  close(): Promise<void>;
}

/** Reads the record. A storage fault is thrown only if there is no earlier read to go by. */
export function syncOrKeepKnown(store: Store): Promise<void> {
  return store.sync().catch((error) => {
    if (!store.first) throw error;
  });
}
