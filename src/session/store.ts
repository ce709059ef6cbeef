import type { TokenkeepError } from "../errors.js";
import type { State } from "../record/state.js";

/** Must be pure: a storage may run it more than once. Returning the argument changes nothing. */
export type Change = (current: State) => State;

/** The run of a change that counted. */
export interface Applied {
  before: State;
  /** On the monotonic clock. */
  appliedAt: number;
  /** Why the change is so far only in memory. */
  fault?: TokenkeepError;
}

/** One step in this realm's view of the record. There is no `previous` for the first. */
export interface Move {
  previous: State | undefined;
  next: State;
  remote: boolean;
  /** It is in the storage, and not only in this realm's memory. */
  isStored: boolean;
}

export interface CommitOptions {
  /** Called once the change is stored or outdated. */
  done?(): void;
  /** Another realm caused it. */
  remote?: boolean;
}

/** This realm's view of the storage. Its operations run in order, and each has a bound. */
export interface Store {
  /** Empty until `loaded`. */
  readonly state: State;
  readonly loaded: boolean;
  /** When this realm first saw the present claim and back-off, on the monotonic clock. */
  readonly seenAt: { claim: number; backoff: number };
  sync(): Promise<void>;
  update(change: Change): Promise<Applied>;
  /**
   * For a change that must not be lost. If the storage fails, the change holds in memory and is
   * tried again until it is stored or outdated.
   */
  commit(change: Change, options?: CommitOptions): Promise<Applied>;
  /** Shows `state` in place of the present tokens, in this realm only. */
  conceal(state: State): void;
  subscribe(listener: (move: Move) => void): () => void;
  /** Resolves after a change, or after `ms` and a fresh read, in case a hint was lost. */
  next(ms: number): Promise<void>;
  close(): Promise<void>;
}
