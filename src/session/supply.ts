import { LoginRequiredError } from "../errors.js";
import { type Continuity, continuityOf, mayGoOn } from "../record/continuity.js";
import type { State } from "../record/state.js";
import { isDue, isExpired, sameIssue } from "../record/tokens.js";
import { abortable, ignore, sleep } from "../wait.js";
import type { Flight } from "./flight.js";
import type { Entry, Ticket, TicketOptions } from "./internals.js";
import type { Pending } from "./pending.js";
import { backoffLeft } from "./renewal.js";
import type { Store } from "./store.js";

export interface SupplyParts {
  store: Store;
  flight: Flight;
  /** A `logout()` or `setTokens()` on its way to the storage. Every call waits for it. */
  writing: Pending;
  /** A `login()` on its way to the server. Calls with no token wait for it. */
  loggingIn: Pending;
  /** A `refresh()`, which may bring a login from the cookie alone. Calls with no token wait for it. */
  refreshing: Pending;
  refreshMargin: number;
  hasCredentials: boolean;
  canRenew(state: State): boolean;
  /** Whether a refresh would go on if this realm ended. */
  outlivesRealm(): boolean;
  wasCleared(): boolean;
  logoutCalls(): number;
  isOpen(): boolean;
  checkOpen(): void;
}

/** Hands out tokens to the calls of one realm. */
export interface Supply {
  enter(): Entry;
  ticket(options?: TicketOptions & { isRefresh?: boolean }): Ticket;
}

/** What a ticket remembers. Only this module changes it. */
interface Need extends TicketOptions {
  isRefresh: boolean;
  entry: Entry;
  made: State | undefined;
  turnedDown: State | undefined;
  isHeld: boolean;
}

/** A script or a page may end as soon as its call is done, and would take the renewal with it. */
const EARLY_WAIT = 5000;
/** After an early renewal that achieved nothing, calls leave the storage alone for this long. */
const EARLY_PAUSE = 1000;
const LOGIN_POLL = 1000;
/** Tokens that keep arriving expired are then sent anyway: the server's clock is the one that counts. */
const MOST_RENEWALS = 3;

function denial(continuity: Continuity): LoginRequiredError {
  const next = continuity === "unproven" ? " The next is not known to be the same user's." : "";
  return new LoginRequiredError(
    "no-tokens",
    `This call was made under a login that has ended.${next}`,
  );
}

export function createSupply(parts: SupplyParts): Supply {
  const { store, flight, writing, loggingIn, refreshing } = parts;
  let firstState: State | undefined;
  store.subscribe(({ next }) => {
    firstState ??= next;
  });
  let poll: Promise<void> | undefined;
  let paused: { state: State; until: number } | undefined;

  const isOffered = (state: State, need: Need) =>
    !!state.tokens && !sameIssue(state, need.turnedDown);
  const isUsable = (state: State, need: Need, now: number) =>
    isOffered(state, need) && !isExpired(state, now);

  function shouldRenewEarly(state: State, now: number): boolean {
    if (!isDue(state, parts.refreshMargin, now) || flight.isUnderWay()) return false;
    const isPaused = paused && sameIssue(state, paused.state) && performance.now() < paused.until;
    return !isPaused && parts.canRenew(state) && backoffLeft(store, state.backoff) === 0;
  }

  async function renewEarly(state: State, need: Need): Promise<void> {
    const pause = () => {
      paused = { state, until: performance.now() + EARLY_PAUSE };
    };
    const renewal = flight.join("early").then(pause, pause);
    if (!state.claim && !parts.outlivesRealm()) await sleep(EARLY_WAIT, need.signal, renewal);
  }

  /** All held calls share one look at the storage. */
  function nextLook(): Promise<void> {
    poll ??= store
      .next(LOGIN_POLL)
      .catch(ignore)
      .finally(() => {
        poll = undefined;
      });
    return poll;
  }

  /** Waits for a renewal. If only a person can help and the call may wait for that, it is held. */
  async function renew(need: Need): Promise<void> {
    try {
      await abortable(flight.join(need.isRefresh ? "forced" : "needed"), need.signal);
    } catch (thrown) {
      if (!need.waitsForLogin || !(thrown instanceof LoginRequiredError)) throw thrown;
      need.isHeld = true;
      if (!store.state.tokens) await abortable(nextLook(), need.signal);
    }
  }

  /** From here on it is this user's call, even if it began with nobody logged in. */
  function give(need: Need, state: State): State {
    need.made = state;
    need.isHeld = false;
    return state;
  }

  function ready(need: Need): State | undefined {
    const { state } = store;
    if (!parts.isOpen() || writing.settled || state !== (need.made ?? need.entry.state))
      return undefined;
    if (parts.wasCleared()) return undefined;
    const now = Date.now();
    return isUsable(state, need, now) && !shouldRenewEarly(state, now)
      ? give(need, state)
      : undefined;
  }

  /** Waits for whatever is about to change the answer. */
  async function catchUp({ signal, isRefresh }: Need): Promise<void> {
    if (!store.loaded || parts.wasCleared()) await abortable(store.sync(), signal);
    const pending = writing.settled ?? (store.state.tokens ? undefined : loggingIn.settled);
    if (pending) await abortable(pending, signal);
    if (store.state.tokens || isRefresh) return;
    // `refresh()` may be called later in this same tick.
    await Promise.resolve();
    if (refreshing.settled) await abortable(refreshing.settled, signal);
  }

  /** For a call that could not take its token at once. Nothing was sent, so only a known change stops it. */
  function continuitySince({ at, logoutCalls, state }: Entry): Continuity {
    const { loggedOutAt = 0 } = store.state;
    const hasLogout =
      parts.logoutCalls() > logoutCalls || (at < loggedOutAt && loggedOutAt <= Date.now());
    if (hasLogout) return "logged-out";
    const made = state === "loading" ? firstState : state;
    if (!made?.tokens) return "no-login";
    return continuityOf({ made, madeAt: at, isHeld: true, isRefresh: false }, store.state);
  }

  async function obtain(need: Need): Promise<State> {
    const { signal } = need;
    signal?.throwIfAborted();
    // Whose call it is gets fixed at once, unless the caller has asked for a change just before.
    const isSettled = store.state.tokens && !writing.settled && !parts.wasCleared();
    if (!isSettled) await catchUp(need);
    parts.checkOpen();
    const sinceEntry = need.made ? "same-login" : continuitySince(need.entry);
    if (!mayGoOn(sinceEntry)) throw denial(sinceEntry);
    need.made ??= store.state;
    const { made } = need;
    if (isUsable(store.state, need, Date.now()) && shouldRenewEarly(store.state, Date.now())) {
      await renewEarly(store.state, need);
    }

    for (let renewals = 0; ; ) {
      const { state } = store;
      const continuity = continuityOf({ ...need, made, madeAt: need.entry.at }, state);
      if (!mayGoOn(continuity)) throw denial(continuity);
      if (isUsable(state, need, Date.now())) return give(need, state);
      if (renewals >= MOST_RENEWALS && isOffered(state, need)) return give(need, state);
      parts.checkOpen();
      // With credentials, a held call goes on asking: they may have been mended since.
      if (need.isHeld && !state.tokens && !parts.hasCredentials)
        await abortable(nextLook(), signal);
      else await renew(need);
      if (store.state.tokens && !sameIssue(store.state, state)) renewals++;
    }
  }

  function enter(): Entry {
    const known = store.loaded ? store.state : "loading";
    const state = writing.settled || (known === "loading" && loggingIn.settled) ? undefined : known;
    return { at: Date.now(), logoutCalls: parts.logoutCalls(), state };
  }

  const ticket: Supply["ticket"] = ({
    signal,
    waitsForLogin,
    entry = enter(),
    isRefresh = false,
  } = {}) => {
    const need: Need = {
      signal,
      waitsForLogin,
      isRefresh,
      entry,
      made: undefined,
      turnedDown: undefined,
      isHeld: false,
    };
    return {
      ready: () => ready(need),
      obtain: () => obtain(need),
      turnDown(state) {
        need.turnedDown = state;
      },
    };
  };

  return { enter, ticket };
}
