// Whose a call is from the moment that it is made, until it has its first token.
import { type Continuity, continuityOf, loggedOutAfter } from "../record/continuity.js";
import type { State } from "../record/state.js";
import type { Entry } from "./internals.js";
import type { Pending } from "./pending.js";
import type { Store } from "./store.js";

export interface EntryParts {
  store: Store;
  /** A `logout()` or `setTokens()` on its way to the storage. Every call waits for it. */
  writing: Pending;
  /** A `login()` on its way to the server. Calls with no token wait for it. */
  loggingIn: Pending;
  logoutCalls(): number;
}

export interface Entries {
  enter(): Entry;
  /** Nothing has been sent, so only a logout or a known change of user stops the call. */
  continuitySince(entry: Entry): Continuity;
}

export function createEntries({ store, writing, loggingIn, logoutCalls }: EntryParts): Entries {
  let firstState: State | undefined;
  store.subscribe(({ next }) => {
    firstState ??= next;
  });

  return {
    enter() {
      const known = store.loaded ? store.state : "loading";
      const isChanging = writing.settled || (known === "loading" && loggingIn.settled);
      return { at: Date.now(), logoutCalls: logoutCalls(), state: isChanging ? undefined : known };
    },
    continuitySince(entry) {
      const isStoredSince = loggedOutAfter(store.state, entry.at, Date.now());
      if (isStoredSince || logoutCalls() > entry.logoutCalls) return "logged-out";
      const made = entry.state === "loading" ? firstState : entry.state;
      if (!made?.tokens) return "no-login";
      return continuityOf({ made, madeAt: entry.at, isHeld: true, isRefresh: false }, store.state);
    },
  };
}
