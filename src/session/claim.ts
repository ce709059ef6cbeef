// The claim protocol: the right to renew is written into the record, and one realm has it at a time.
import { randomId } from "../random-id.js";
import type { Claim, State } from "../record/state.js";
import { proofIn, sameIssue } from "../record/tokens.js";
import type { TokenStorage } from "../storage/contract.js";
import { storageTraits } from "../storage/traits.js";
import { ignore, latch } from "../wait.js";
import { createClaimWatch, POLL } from "./claim-age.js";
import type { Change, Store } from "./store.js";

/** This realm's turn to make one token request. */
export interface Turn {
  /** The record as it was claimed. */
  from: State;
  /** A moment before the claim was written, in Unix milliseconds. */
  since: number;
  /** When the claim was written, on the monotonic clock. The realm's `timeout` counts from then. */
  startedAt: number;
  /** Aborts when a logout or a login makes the result unwanted. */
  signal: AbortSignal;
  /** Stores new tokens, unless they are unwanted. They count even if the claim has passed on. */
  succeed(change: Change): Promise<void>;
  /**
   * Stores a failure, unless the claim has passed on: then the new holder's result counts.
   * Resolves to whether the tokens that it failed to replace are still there.
   */
  fail(change: Change): Promise<boolean>;
}

export interface Claims {
  /** Whether there is no claim in `seen`, or only one whose holder will send nothing more. */
  isFree(seen: State): Promise<boolean>;
  /** Waits a moment for the record to move on from `seen`. */
  wait(seen: State): Promise<void>;
  /** Runs `work` under the claim, unless another realm has changed the record since `seen`. */
  take<T>(seen: State, work: (turn: Turn) => Promise<T>): Promise<T | undefined>;
}

/** Whether the record is still the one that a decision was based on. */
export function isUnchanged(state: State, seen: State): boolean {
  return (
    sameIssue(state, seen) &&
    state.claim?.id === seen.claim?.id &&
    state.refused === seen.refused &&
    state.bearer === seen.bearer &&
    state.backoff?.failures === seen.backoff?.failures &&
    state.backoff?.answered === seen.backoff?.answered &&
    !state.aside === !seen.aside &&
    state.aside?.backoff?.failures === seen.aside?.backoff?.failures
  );
}

/** Whether the record still has the tokens that a request was made to replace. */
function stillHas(state: State, from: State): boolean {
  const [now, then] = [proofIn(state).tokens, proofIn(from).tokens];
  return (
    state.issue === from.issue &&
    now?.access_token === then?.access_token &&
    now?.refresh_token === then?.refresh_token
  );
}

export function createClaims(store: Store, storage: TokenStorage, timeout: number): Claims {
  const { presence } = storage;
  const { clock, holdExit } = storageTraits.of(storage) ?? {};
  const watch = createClaimWatch(store, clock);
  /** Claims that this realm wrote, or may have. Finding one later means that it was left behind. */
  const ownClaims = new Set<string>();

  async function isFree({ claim }: State): Promise<boolean> {
    if (!claim || ownClaims.has(claim.id) || watch.hasLapsed(claim)) return true;
    // A claim that has only just been seen nearly always ends by itself.
    const isRecent = performance.now() < store.seenAt.claim + POLL / 2;
    if (isRecent || !claim.holder) return false;
    return !!(await presence?.isGone(claim.holder).catch(ignore));
  }

  async function wait(seen: State): Promise<void> {
    if (seen.claim && store.state === seen) await watch.wait(seen.claim);
  }

  async function take<T>(seen: State, work: (turn: Turn) => Promise<T>): Promise<T | undefined> {
    const left = latch();
    const holder = await presence?.announce(left.opened);
    const claim: Claim = { id: randomId(), holder, timeout };
    const isOurs = (state: State) => state.claim?.id === claim.id;
    const unwanted = new AbortController();
    let stopWatching: () => void = ignore;
    let isStoring = false;
    let exitReleased: Promise<void> | undefined;

    /** This realm counts as present until the result is stored, however long the storage is down. */
    async function finish(change: Change, applies: (state: State) => boolean): Promise<State> {
      isStoring = true;
      stopWatching();
      const guarded: Change = (state) => (applies(state) ? change(state) : state);
      const { before, fault } = await store.commit(guarded, { done: left.open });
      if (!fault) await exitReleased;
      return before;
    }

    try {
      ownClaims.add(claim.id);
      const since = Date.now();
      const { appliedAt } = await store.update((state) =>
        isUnchanged(state, seen) ? { ...state, claim } : state,
      );
      const from = store.state;
      for (const id of ownClaims) if (id !== from.claim?.id) ownClaims.delete(id);
      if (!isOurs(from)) return undefined;
      const isWanted = (state: State) => stillHas(state, from);
      exitReleased = holdExit && left.opened.then(holdExit());

      // Aborting also stops a late reply from setting its cookie over a newer login's.
      stopWatching = store.subscribe(({ next }) => {
        if (!isWanted(next)) unwanted.abort();
      });
      return await work({
        from,
        since,
        startedAt: appliedAt,
        signal: unwanted.signal,
        async succeed(change) {
          await finish(change, isWanted);
        },
        fail: (change) =>
          finish(change, (state) => isOurs(state) && isWanted(state)).then(isWanted),
      });
    } finally {
      stopWatching();
      if (!isStoring) left.open();
    }
  }

  return { isFree, wait, take };
}
