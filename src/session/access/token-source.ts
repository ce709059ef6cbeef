// Gives each call a usable token, and starts a renewal when there is none.
import { LoginRequiredError } from "../../errors.js";
import { canRefresh } from "../../record/next-step.js";
import { mayProbeAccessToken } from "../../record/probe.js";
import type { State } from "../../record/state.js";
import { isDue, isExpired, sameGeneration, timeUntilValid } from "../../record/tokens.js";
import { abortable, ignore, sleep, throwIfAborted } from "../../wait.js";
import { type Context, checkOpen } from "../context.js";
import { type CallContext, checkSameUser } from "./call-context.js";

export interface TokenSource {
  /** The present state, if its token can be sent at once. It does not touch the storage. */
  ifReady(call: CallContext): State | undefined;
  /** A state with usable tokens, after a renewal if one is needed. */
  get(call: CallContext): Promise<State>;
  /** Whether there is any way to replace these tokens without a person. */
  canRenew(state: State): boolean;
}

const LOGIN_POLL = 1000;
/** Tokens that keep arriving expired are then sent anyway, since only the server's clock counts. */
const MOST_RENEWALS = 3;
/** A script or a page may end as soon as its call is done, so that call waits for an early renewal. */
const EARLY_RENEWAL_WAIT = 5000;

export function createTokenSource(context: Context): TokenSource {
  const { provider, store, pending, renewals } = context;
  const wasCleared = () => context.storage.traits?.wasCleared?.();
  const writes = () => pending.settled("logout", "write");
  const canRenew = (state: State) =>
    !!context.automaticLogin ||
    canRefresh(provider, state) ||
    mayProbeAccessToken(provider, state, true);
  /** An early renewal that changed nothing is not repeated until something else changes the record. */
  let triedEarly: State | undefined;
  /** All held calls share one poll of the storage. */
  let poll: Promise<void> | undefined;

  const isOffered = (state: State, call: CallContext) =>
    !!state.tokens && !sameGeneration(state, call.rejected);

  function isUsable(state: State, call: CallContext, now: number): boolean {
    if (!isOffered(state, call)) return false;
    // `refresh()` asks whose cookie the browser has now, and an earlier reply cannot tell.
    if (call.isRefresh && context.hasBrowserCookie && Number(state.issued) < call.madeAt) {
      return false;
    }
    // A cookie's expiry is a guess, so if nothing can renew it, the server is asked.
    return !isExpired(state, now) || (!!state.cookieOnly && !canRenew(state));
  }

  function wantsEarlyRenewal(state: State, now: number): boolean {
    if (!isDue(state, context.refreshMargin, now) || state === triedEarly) return false;
    const mustWait = store.timeLeft(state.backoff) || timeUntilValid(state, "refresh_token", now);
    return !mustWait && !renewals.settled() && canRenew(state);
  }

  async function renewEarly(state: State, call: CallContext): Promise<void> {
    triedEarly = state;
    const renewal = renewals.join("early").catch(ignore);
    const goesOnWithoutUs = state.lease || context.courierTransport?.outlivesPage();
    if (!goesOnWithoutUs) await sleep(EARLY_RENEWAL_WAIT, call.signal, renewal);
  }

  /** From here on the call is this user's, even if it began with nobody logged in. */
  function give(call: CallContext, state: State): State {
    call.owner = state;
    call.isHeld = false;
    return state;
  }

  /** Waits for whatever is about to change who is logged in. */
  async function waitForChanges({ signal, isRefresh }: CallContext): Promise<void> {
    const wait = (work: Promise<unknown> | undefined) => work && abortable(work, signal);
    if (!store.first || wasCleared()) await wait(store.sync());
    // The caller may go on to call `login()` or `refresh()` in this tick, and `await` lets it.
    await wait(writes());
    if (!store.state.tokens) await wait(pending.settled("login"));
    if (!store.state.tokens && !isRefresh) await wait(pending.settled("refresh"));
  }

  /** If only a person can help, and the call may wait for that, it is held for one poll. */
  async function renew(call: CallContext): Promise<void> {
    try {
      await abortable(renewals.join(call.isRefresh ? "forced" : "needed"), call.signal);
    } catch (thrown) {
      if (!call.waitsForLogin || !(thrown instanceof LoginRequiredError)) throw thrown;
      if (!call.isHeld) context.events.log("wait: a call is held until somebody logs in.");
      call.isHeld = true;
      if (store.state.tokens) return;
      poll ??= store
        .next(LOGIN_POLL)
        .catch(ignore)
        .finally(() => {
          poll = undefined;
        });
      await abortable(poll, call.signal);
    }
  }

  async function get(call: CallContext): Promise<State> {
    throwIfAborted(call.signal);
    if (!store.state.tokens || writes() || wasCleared()) await waitForChanges(call);
    checkOpen(context);
    checkSameUser(context, call);
    call.owner ??= store.state;
    if (isUsable(store.state, call, Date.now()) && wantsEarlyRenewal(store.state, Date.now())) {
      await renewEarly(store.state, call);
    }

    for (let count = 0; ; ) {
      const { state } = store;
      checkSameUser(context, call);
      if (isUsable(state, call, Date.now())) return give(call, state);
      if (count >= MOST_RENEWALS && isOffered(state, call)) return give(call, state);
      checkOpen(context);
      await renew(call);
      if (store.state.tokens && !sameGeneration(store.state, state)) count++;
    }
  }

  function ifReady(call: CallContext): State | undefined {
    const { state } = store;
    const isUnchanged = state === (call.owner ?? call.madeUnder);
    if (!isUnchanged || context.closed.aborted || writes() || wasCleared()) return undefined;
    const now = Date.now();
    const isReady = isUsable(state, call, now) && !wantsEarlyRenewal(state, now);
    return isReady ? give(call, state) : undefined;
  }

  return { ifReady, get, canRenew };
}
