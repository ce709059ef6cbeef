// How long a claim has stood. Clocks differ and jump, so no time is taken from its holder.
import { pageURL } from "../http/url.js";
import type { Claim, State } from "../record/state.js";
import type { SteadyClock } from "../storage/traits.js";
import type { Store } from "./store.js";

/** How long after the holder's own timeout its claim still stands, for it to store the result. */
const GRACE = 3000;
export const POLL = 250;

export interface ClaimWatch {
  hasLapsed(claim: Claim): boolean;
  /** Waits a moment for the record to move on, and counts the time. */
  wait(claim: Claim): Promise<void>;
}

/** The monotonic clock, by the microsecond at which it was started. */
function realmClock(): SteadyClock {
  return { name: `${performance.timeOrigin}`, now: () => performance.now() };
}

/** What waiters have seen goes into the claim, since a session may live for one request only. */
function withSighting(state: State, id: string, clock: string, at: number, overdue: number): State {
  const { claim } = state;
  if (claim?.id !== id) return state;
  const isNews = claim.seen?.[clock] === undefined || overdue > (claim.overdue ?? 0);
  if (!isNews) return state;
  const seen = { [clock]: at, ...claim.seen };
  return { ...state, claim: { ...claim, seen, overdue: Math.max(overdue, claim.overdue ?? 0) } };
}

export function createClaimWatch(store: Store, sharedClock = realmClock): ClaimWatch {
  /** For how long this realm has watched a claim past its timeout. */
  let watched: { id: string; overdue: number } | undefined;

  const overdueOf = ({ id, overdue = 0 }: Claim) =>
    Math.max(overdue, watched?.id === id ? watched.overdue : 0);

  function ageOf({ seen }: Claim): number {
    const clock = sharedClock();
    const sinceFirstSeen = clock.now() - (seen?.[clock.name] ?? Infinity);
    return Math.max(performance.now() - store.seenAt.claim, sinceFirstSeen);
  }

  return {
    hasLapsed: (claim) => overdueOf(claim) >= GRACE,
    async wait(claim) {
      const before = overdueOf(claim);
      const from = performance.now() + Math.max(0, (claim.timeout || 0) - ageOf(claim));
      // If the storage fails, the count starts again: the holder cannot store its result either.
      watched = undefined;
      await store.next(POLL);
      // Time spent frozen does not count. The storage may have been down then, and the holder may
      // be just about to store its result.
      const awake = Math.max(0, Math.min(performance.now() - from, 2 * POLL));
      const overdue = Math.round(before + awake);
      watched = { id: claim.id, overdue };

      // A page stays, and no other realm can read its clock.
      if (pageURL() || store.state.claim?.id !== claim.id) return;
      const clock = sharedClock();
      const at = Math.ceil(clock.now() - (performance.now() - store.seenAt.claim));
      const note = (state: State) => withSighting(state, claim.id, clock.name, at, overdue);
      if (note(store.state) !== store.state) await store.update(note);
    },
  };
}
