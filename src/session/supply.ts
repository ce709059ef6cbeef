import { LoginRequiredError } from "../errors.js";
import { mayContinue } from "../record/identity.js";
import { isDue, isExpired, type State, sameIssue } from "../record/state.js";
import { abortable, ignore, sleep } from "../wait.js";
import { checkOpen, type Realm } from "./realm.js";
import { backoffLeft, canRefresh, createRenewal, type Urgency } from "./renewal.js";

/** One caller's need for a token. It lasts through the retries and the replay of a call. */
export interface Need {
  signal?: AbortSignal | null | undefined;
  /** The state that the call was made or last sent under. It fixes whose call this is. */
  made?: State | undefined;
  /** Tokens that will not do, because a server turned them down. */
  rejected?: State | undefined;
  /** Wait for a login instead of failing with `login-required`. */
  hold?: boolean;
  /** It is waiting for one now. */
  held?: boolean;
  /** It comes from `refresh()`. */
  forced?: boolean;
}

/** Hands out tokens to the calls of one realm. */
export interface Supply {
  /** The present state if its token can go out at once. It touches no storage. */
  ready(need: Need): State | undefined;
  /** A state with usable tokens, after a renewal if one is needed. */
  obtain(need: Need): Promise<State>;
  /** Resolves when no renewal is in flight. */
  idle(): Promise<unknown>;
}

const EARLY_WAIT = 1000;
const LOGIN_POLL = 1000;

export function createSupply(realm: Realm): Supply {
  const { store } = realm;
  const renew = createRenewal(realm);
  let flight: Promise<void> | undefined;
  let poll: Promise<void> | undefined;
  /** After an early renewal that achieved nothing, calls leave the storage alone for a moment. */
  let quiet: { state: State; until: number } | undefined;

  /** All calls of a realm share one renewal, which no single caller's signal can abort. */
  const fly = (urgency: Urgency) => (flight ??= renew(urgency).finally(() => (flight = undefined)));

  const isUsable = (state: State, need: Need) =>
    state.tokens && !sameIssue(state, need.rejected) && !isExpired(state);

  const shouldRenewEarly = (state: State) =>
    isDue(state, realm.refreshMargin) &&
    !flight &&
    (canRefresh(realm, state) || realm.unattended) &&
    !(quiet && sameIssue(state, quiet.state) && performance.now() < quiet.until) &&
    backoffLeft(realm) <= 0;

  async function renewEarly(state: State, need: Need): Promise<void> {
    const early = fly("early")
      .catch(ignore)
      .then(() => (quiet = { state, until: performance.now() + EARLY_WAIT }));
    if (!state.claim) await sleep(EARLY_WAIT, need.signal, early);
  }

  async function obtain(need: Need): Promise<State> {
    const { signal } = need;
    signal?.throwIfAborted();
    if (!store.loaded) await abortable(store.sync(), signal);
    const pending = realm.writing ?? (!store.state.tokens && realm.loggingIn);
    if (pending) await abortable(pending, signal);
    checkOpen(realm);
    need.made ??= store.state;
    if (isUsable(store.state, need) && shouldRenewEarly(store.state)) {
      await renewEarly(store.state, need);
    }

    let isWaiting = false;
    for (let renewals = 0; ; ) {
      const { state } = store;
      if (!mayContinue(need.made, state, !!need.held)) {
        throw new LoginRequiredError(
          "no-tokens",
          "This call was made under a login that has ended.",
        );
      }
      // Tokens that keep arriving expired are sent anyway: the server's clock is the one that counts.
      if (
        isUsable(state, need) ||
        (renewals > 2 && state.tokens && !sameIssue(state, need.rejected))
      ) {
        // From here on it is this user's call, even if it began with nobody logged in.
        need.made = state;
        need.held = false;
        return state;
      }
      checkOpen(realm);
      if (isWaiting && !state.tokens) {
        poll ??= store
          .next(LOGIN_POLL)
          .catch(ignore)
          .finally(() => (poll = undefined));
        await abortable(poll, signal);
        // The credentials may have been mended since.
        isWaiting = !realm.unattended;
        continue;
      }
      try {
        await abortable(fly(need.forced ? "forced" : "needed"), signal);
        renewals++;
      } catch (thrown) {
        if (!(need.hold && thrown instanceof LoginRequiredError)) throw thrown;
        isWaiting = need.held = true;
      }
    }
  }

  return {
    ready(need) {
      const { state } = store;
      if (realm.closed || realm.writing || state !== (need.made ?? state)) return undefined;
      if (!isUsable(state, need) || shouldRenewEarly(state)) return undefined;
      need.made = state;
      return state;
    },
    obtain,
    idle: async () => flight?.catch(ignore),
  };
}
