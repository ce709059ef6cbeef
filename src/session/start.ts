import { hasFreshSetAside } from "../record/next-step.js";
import type { State } from "../record/state.js";
import { ignore } from "../wait.js";
import type { Flight } from "./flight.js";
import type { Store } from "./store.js";

/**
 * What a session does once it has read the record: it tries a set-aside token, or drops one that
 * is too old. If it tries, it returns when that is over. Neither can fail.
 */
export function start(store: Store, flight: Flight): Promise<void> | undefined {
  const now = Date.now();
  if (hasFreshSetAside(store.state, now)) return flight.join("start").catch(ignore);
  const isStale = (state: State) => state.aside && !hasFreshSetAside(state, now);
  if (isStale(store.state)) {
    store
      .update((state) => (isStale(state) ? { ...state, aside: undefined } : state))
      .catch(ignore);
  }
  return undefined;
}
