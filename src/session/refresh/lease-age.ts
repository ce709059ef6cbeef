// When a lease times out. Clocks differ and jump, so its holder's clock is never used: waiters
// count from when they first saw the lease.
import { pageURL } from "../../http/url.js";
import type { Lease, State } from "../../record/state.js";
import type { SteadyClock } from "../../storage/traits.js";
import type { Store } from "../store/store.js";

/** How long a lease stands after its holder's own timeout, so that the holder can store its result. */
const GRACE = 3000;
export const POLL = 250;

export interface LeaseWatch {
  hasTimedOut(lease: Lease): boolean;
  /** Waits a moment for the record to change, and counts that time against the lease. */
  wait(lease: Lease): Promise<void>;
}

/** The monotonic clock of this instance, named by the microsecond at which it started. */
function ownClock(): SteadyClock {
  return { name: `${performance.timeOrigin}`, now: () => performance.now() };
}

/** A session may live for one request only, so each waiter notes in the lease what it has seen. */
function withAge(state: State, id: string, clock: string, at: number, overdue: number): State {
  const { lease } = state;
  if (lease?.id !== id) return state;
  if (lease.seen?.[clock] !== undefined && overdue <= (lease.overdue ?? 0)) return state;
  const seen = { [clock]: at, ...lease.seen };
  return { ...state, lease: { ...lease, seen, overdue: Math.max(overdue, lease.overdue ?? 0) } };
}

export function createLeaseWatch(store: Store, sharedClock = ownClock): LeaseWatch {
  /** For how long this instance has watched a lease past its timeout. */
  let watched: { id: string; overdue: number } | undefined;

  const overdueOf = ({ id, overdue = 0 }: Lease) =>
    Math.max(overdue, watched?.id === id ? watched.overdue : 0);

  function ageOf({ seen }: Lease): number {
    const clock = sharedClock();
    return Math.max(store.leaseAge(), clock.now() - (seen?.[clock.name] ?? Infinity));
  }

  return {
    hasTimedOut: (lease) => overdueOf(lease) >= GRACE,
    async wait(lease) {
      const before = overdueOf(lease);
      const from = performance.now() + Math.max(0, (lease.timeout || 0) - ageOf(lease));
      // If the storage fails, the count starts again, since the holder cannot store its result either.
      watched = undefined;
      await store.next(POLL);
      // Time spent frozen does not count. The storage may have been down then, and the holder may
      // be just about to store its result.
      const awake = Math.max(0, Math.min(performance.now() - from, 2 * POLL));
      const overdue = Math.round(before + awake);
      watched = { id: lease.id, overdue };

      // A page notes nothing: it lives long enough to count, and no other can read its clock.
      if (pageURL() || store.state.lease?.id !== lease.id) return;
      const clock = sharedClock();
      const at = Math.ceil(clock.now() - store.leaseAge());
      const note = (state: State) => withAge(state, lease.id, clock.name, at, overdue);
      if (note(store.state) !== store.state) await store.update(note);
    },
  };
}
