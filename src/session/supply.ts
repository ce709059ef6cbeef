import { LoginRequiredError } from "../errors.js";
import { type Continuity, continuityOf, mayGoOn } from "../record/continuity.js";
import type { State } from "../record/state.js";
import { isExpired, sameIssue } from "../record/tokens.js";
import { abortable, ignore } from "../wait.js";
import { createEarlyRenewal, type EarlyParts } from "./early-renewal.js";
import { createEntries, type EntryParts } from "./entry.js";
import type { Entry, Ticket, TicketOptions } from "./internals.js";
import type { Pending } from "./pending.js";

export interface SupplyParts extends EntryParts, EarlyParts {
  /** A `refresh()`, which may bring a login from the cookie alone. Calls with no token wait for it. */
  refreshing: Pending;
  hasCredentials: boolean;
  explain(line: string): void;
  wasCleared(): boolean;
  isOpen(): boolean;
  checkOpen(): void;
}

/** Hands out tokens to the calls of one realm. */
export interface Supply extends Pick<EarlyParts, "canRenew"> {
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
  const { enter, continuitySince } = createEntries(parts);
  const early = createEarlyRenewal(parts);
  let poll: Promise<void> | undefined;

  const isOffered = (state: State, need: Need) =>
    !!state.tokens && !sameIssue(state, need.turnedDown);
  /** A cookie's expiry is a guess, so with nothing to renew it by, the server is asked. */
  const isWorthTrying = (state: State) => !!state.cookieOnly && !parts.canRenew(state);
  const isUsable = (state: State, need: Need, now: number) =>
    isOffered(state, need) && (!isExpired(state, now) || isWorthTrying(state));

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
      if (!need.isHeld) parts.explain("wait: a call is held until somebody logs in.");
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
    return isUsable(state, need, now) && !early.isWanted(state, now)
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
    if (isUsable(store.state, need, Date.now()) && early.isWanted(store.state, Date.now())) {
      await early.start(store.state, signal);
    }

    for (let renewals = 0; ; ) {
      const { state } = store;
      // This realm's own logout needs no clock to show that it came after the call.
      if (parts.logoutCalls() > need.entry.logoutCalls) throw denial("logged-out");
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

  return { enter, ticket, canRenew: parts.canRenew };
}
