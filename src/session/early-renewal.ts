// Renewing a token that still works.
import type { State } from "../record/state.js";
import { isDue, sameIssue } from "../record/tokens.js";
import { sleep } from "../wait.js";
import type { Flight } from "./flight.js";
import { backoffLeft } from "./renewal.js";
import type { Store } from "./store.js";

export interface EarlyParts {
  store: Store;
  flight: Flight;
  refreshMargin: number;
  canRenew(state: State): boolean;
  /** Whether a refresh would go on if this realm ended. */
  outlivesRealm(): boolean;
}

export interface EarlyRenewal {
  isWanted(state: State, now: number): boolean;
  /** Resolves when the call that starts it may go on. It rejects only if the signal aborts. */
  start(state: State, signal: AbortSignal | null | undefined): Promise<void>;
}

/** A script or a page may end as soon as its call is done, and would take the renewal with it. */
const LONGEST_WAIT = 5000;
/** After one that achieved nothing, calls leave the storage alone for this long. */
const PAUSE = 1000;

export function createEarlyRenewal(parts: EarlyParts): EarlyRenewal {
  const { store, flight } = parts;
  let paused: { state: State; until: number } | undefined;

  return {
    isWanted(state, now) {
      if (!isDue(state, parts.refreshMargin, now) || flight.isUnderWay()) return false;
      const isPaused = paused && sameIssue(state, paused.state) && performance.now() < paused.until;
      return !isPaused && parts.canRenew(state) && backoffLeft(store, state.backoff) === 0;
    },
    async start(state, signal) {
      const pause = () => {
        paused = { state, until: performance.now() + PAUSE };
      };
      const renewal = flight.join("early").then(pause, pause);
      if (!state.claim && !parts.outlivesRealm()) await sleep(LONGEST_WAIT, signal, renewal);
    },
  };
}
