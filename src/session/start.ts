import { hasFreshSetAside } from "../record/next-step.js";
import type { State } from "../record/state.js";
import { ignore } from "../wait.js";
import type { Flight } from "./flight.js";
import type { Store } from "./store.js";

/**
 * What a session does once it has read the record: it drops a set-aside token that is too old, and
 * tries one that is not, or else the cookie. If it tries, it returns when that is over. It cannot fail.
 */
export function start(store: Store, flight: Flight, restores: boolean): Promise<void> | undefined {
  const now = Date.now();
  const isStale = (state: State) => state.aside && !hasFreshSetAside(state, now);
  if (isStale(store.state)) {
    store
      .update((state) => (isStale(state) ? { ...state, aside: undefined } : state))
      .catch(ignore);
  }
  const hasChance = hasFreshSetAside(store.state, now) || (restores && !store.state.tokens);
  return hasChance ? flight.join("start").catch(ignore) : undefined;
}
