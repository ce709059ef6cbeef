// The lease is the right to make a token request. It is written into the record by a
// compare-and-swap, so one instance holds it at a time, whatever the storage is.
import { randomId } from "../../random-id.js";
import { failureCounts } from "../../record/backoff.js";
import type { Lease, State } from "../../record/state.js";
import { sameGeneration, tokensToSend } from "../../record/tokens.js";
import { ignore, latch } from "../../wait.js";
import type { Context } from "../context.js";
import type { Change } from "../store/store.js";
import { createLeaseWatch, POLL } from "./lease-age.js";

/** A lease that this instance holds. */
export interface HeldLease {
  /** The record when the lease was taken. */
  from: State;
  /** A moment before the lease was written, in Unix milliseconds. */
  since: number;
  /** When the lease was written, on the monotonic clock. The session's `timeout` counts from then. */
  startedAt: number;
  /** Aborts when a logout or a login makes the result unwanted. */
  signal: AbortSignal;
  /** Stores new tokens, unless they are unwanted. They count even if the lease was taken over. */
  succeed(change: Change): Promise<unknown>;
  /**
   * Stores a failure, unless the lease was taken over: then the new holder's result counts.
   * Resolves to whether the record still has the tokens that the request failed to replace.
   */
  fail(change: Change): Promise<boolean>;
}

export interface Leases {
  /** Whether the holder of this lease will send nothing more, so that it can be taken over. */
  isAbandoned(lease: Lease): Promise<boolean>;
  /** Waits a moment for the holder to store its result. */
  wait(lease: Lease): Promise<void>;
  /** Runs `work` under the lease, unless another instance has changed the record since `seen`. */
  take<T>(seen: State, work: (lease: HeldLease) => Promise<T>): Promise<T | undefined>;
}

/** Whether the record is still the one that a decision was based on. */
export function isUnchanged(state: State, seen: State): boolean {
  return (
    sameGeneration(state, seen) &&
    state.lease?.id === seen.lease?.id &&
    state.refused === seen.refused &&
    state.bearer === seen.bearer &&
    failureCounts(state) === failureCounts(seen)
  );
}

/** Whether the record still has the tokens that a request was made to replace. */
function stillHas(state: State, from: State): boolean {
  const [now, then] = [tokensToSend(state).tokens, tokensToSend(from).tokens];
  return (
    state.generation === from.generation &&
    now?.access_token === then?.access_token &&
    now?.refresh_token === then?.refresh_token
  );
}

export function createLeases({ store, storage, timeout }: Context): Leases {
  const { presence, traits } = storage;
  const watch = createLeaseWatch(store, traits?.clock);
  /** Leases that this instance wrote, or may have. If it finds one later, a failed write left it. */
  const ownLeases = new Set<string>();

  async function isAbandoned(lease: Lease): Promise<boolean> {
    if (ownLeases.has(lease.id) || watch.hasTimedOut(lease)) return true;
    // A lease that has only just been seen nearly always ends by itself.
    if (store.leaseAge() < POLL / 2 || !lease.holder) return false;
    return !!(await presence?.isGone(lease.holder).catch(ignore));
  }

  async function take<T>(seen: State, work: (lease: HeldLease) => Promise<T>) {
    const finished = latch();
    const holder = await presence?.announce(finished.opened);
    const lease: Lease = { id: randomId(), holder, timeout };
    const isOurs = (state: State) => state.lease?.id === lease.id;
    const unwanted = new AbortController();
    let stopWatching: () => void = ignore;
    let isStoring = false;
    let exitReleased: Promise<void> | undefined;

    /** This instance counts as present until the result is stored, however long the storage is down. */
    async function finish(change: Change, applies: (state: State) => boolean): Promise<State> {
      isStoring = true;
      stopWatching();
      const guarded: Change = (state) => (applies(state) ? change(state) : state);
      const { before, fault } = await store.commit(guarded, { done: finished.open });
      if (!fault) await exitReleased;
      return before;
    }

    try {
      ownLeases.add(lease.id);
      const since = Date.now();
      const { appliedAt } = await store.update((state) =>
        isUnchanged(state, seen) ? { ...state, lease } : state,
      );
      const from = store.state;
      for (const id of ownLeases) if (id !== from.lease?.id) ownLeases.delete(id);
      if (!isOurs(from)) return undefined;
      const isWanted = (state: State) => stillHas(state, from);
      exitReleased = traits?.holdExit && finished.opened.then(traits.holdExit());

      stopWatching = store.subscribe(({ next }) => {
        if (!isWanted(next)) unwanted.abort();
      });
      return await work({
        from,
        since,
        startedAt: appliedAt,
        signal: unwanted.signal,
        succeed: (change) => finish(change, isWanted),
        fail: (change) =>
          finish(change, (state) => isOurs(state) && isWanted(state)).then(isWanted),
      });
    } finally {
      stopWatching();
      if (!isStoring) finished.open();
    }
  }

  return { isAbandoned, wait: watch.wait, take };
}
