import { LoginRequiredError, type LoginRequiredReason, TokenkeepError } from "../errors.js";
import type { Credentials } from "../providers/provider.js";
import { randomId } from "../random-id.js";
import { type Claim, type State, sameIssue } from "../record/state.js";
import { ended, failed, granted } from "../record/transitions.js";
import { ignore } from "../wait.js";
import { checkOpen, type Realm } from "./realm.js";
import { sendCredentials, sendTokens } from "./requests.js";

/**
 * `early`: the token still works, so nothing is waited for and nothing is ended.
 * `needed`: a call has no usable token. `forced`: `refresh()` was called.
 */
export type Urgency = "early" | "needed" | "forced";

/** How long after the holder's own timeout its claim still stands, for it to store the result. */
const GRACE = 3000;
const POLL = 250;

export function canRefresh({ provider }: Realm, { tokens, refused }: State): boolean {
  return (
    !!provider.refresh &&
    !!tokens &&
    (!!tokens.refresh_token || !(refused || provider.needsRefreshToken))
  );
}

/** The lesser of two clocks: the wall clock may have been set back since the back-off began. */
export function backoffLeft({ store: { state, seenAt } }: Realm): number {
  const { from = 0, duration = 0 } = state.backoff ?? {};
  return Math.min(from + duration - Date.now(), seenAt + duration - performance.now());
}

/** Returns the function that replaces the present tokens, once for all realms. */
export function createRenewal(realm: Realm): (urgency: Urgency) => Promise<void> {
  const { store, events, presence, unattended } = realm;
  /** This realm's last claim. Finding it stored later means that giving it up failed. */
  let ownClaim: string | undefined;

  /**
   * Waits for a change, and says how much longer the claim has now been seen past its timeout.
   * Time is measured here, never read from the record: clocks differ and jump.
   */
  async function watch({ timeout }: Claim): Promise<number> {
    const from = Math.max(performance.now(), store.seenAt + (timeout || 0));
    await store.next(POLL);
    // Time spent frozen does not count. The storage may have been down then, and the holder may
    // be just about to store its result.
    return Math.max(0, Math.min(performance.now() - from, 2 * POLL));
  }

  async function isAbandoned({ id, holder }: Claim, overdue: number) {
    if (id === ownClaim || overdue >= GRACE) return true;
    // A claim that has only just been seen nearly always ends by itself.
    const isRecent = performance.now() < store.seenAt + POLL / 2;
    return !isRecent && holder && presence?.isGone(holder).catch(ignore);
  }

  /** Whether the record is still the one that a decision was based on. */
  const isUnchanged = (state: State, seen: State) =>
    sameIssue(state, seen) &&
    state.claim?.id === seen.claim?.id &&
    state.refused === seen.refused &&
    state.backoff?.failures === seen.backoff?.failures;

  /** Tries to take the claim, and if it does, makes the token request and stores the result. */
  async function claimAndRequest(seen: State, credentials?: Credentials): Promise<void> {
    let leave: () => void = ignore;
    const holder = await presence?.announce(new Promise((resolve) => (leave = resolve)));
    const claim: Claim = { id: randomId(), holder, timeout: realm.timeout };
    const isOurs = (state: State) => state.claim?.id === claim.id;
    const unwanted = new AbortController();
    const limits = { startedAt: 0, signal: unwanted.signal };
    let storing = false;
    try {
      await store.update((state) => {
        if (!isUnchanged(state, seen)) return state;
        limits.startedAt = performance.now();
        ownClaim = claim.id;
        return { ...state, claim };
      });
      const from = store.state;
      if (!isOurs(from)) return;

      const isWanted = (state: State) =>
        sameIssue(state, from) && state.tokens?.refresh_token === from.tokens?.refresh_token;
      // Aborting also stops a late reply from setting its cookie over a newer login's.
      realm.onChange = () => isWanted(store.state) || unwanted.abort();
      const outcome = await (credentials
        ? sendCredentials(realm, credentials, limits)
        : sendTokens(realm, "refresh", from, limits));
      storing = true;

      if (!outcome.code) {
        const grant = granted(outcome, credentials ? {} : from, realm.defaultLifetime);
        await store.commit((state) => (isWanted(state) ? grant(state) : state), leave);
        return;
      }
      const now = Date.now();
      // Once the claim has passed to another realm, that realm's result is the one that counts.
      await store.commit(
        (state) =>
          isOurs(state) && isWanted(state) ? failed(state, outcome, !credentials, now) : state,
        leave,
      );
      if (outcome.code === "login-refused" || !isWanted(store.state)) return;
      const error = new TokenkeepError(outcome.code, outcome.message);
      events.failed(error);
      throw error;
    } finally {
      realm.onChange = undefined;
      if (!storing) leave();
    }
  }

  /** Ends the session, and throws unless another realm has changed the record first. */
  async function end(seen: State, reason: LoginRequiredReason): Promise<void> {
    // A token that a person put in a file may be their only copy, so the file is left alone.
    if (reason === "expired" && !seen.issue) store.conceal(ended(seen, reason));
    else if (reason !== "no-tokens" && reason !== seen.ended) {
      await store.update((state) => (isUnchanged(state, seen) ? ended(state, reason) : state));
    }
    const { tokens, ended: stored = "no-tokens", detail } = store.state;
    if (tokens || stored !== reason) return;
    events.tell(reason, false);
    throw new LoginRequiredError(reason, detail);
  }

  return async (urgency) => {
    const stale = store.state;
    let overdue = 0;
    let mayRestore = urgency === "forced" && !stale.tokens && !!realm.provider.cookie;
    // Taking the claim checks the record anyway. Any other decision needs a fresh one.
    if (stale.claim || stale.backoff || !canRefresh(realm, stale)) await store.sync();

    while (sameIssue(store.state, stale)) {
      checkOpen(realm);
      const seen = store.state;
      if (seen.claim && !(await isAbandoned(seen.claim, overdue))) {
        if (urgency === "early") return;
        if (store.state === seen) overdue += await watch(seen.claim);
        if (store.state.claim?.id !== seen.claim.id) overdue = 0;
        continue;
      }
      overdue = 0;
      if (store.state !== seen) continue;

      const wait = backoffLeft(realm);
      if (wait > 0) {
        const message = `${seen.detail} Try again in ${Math.ceil(wait / 1000)} s.`;
        throw new TokenkeepError("auth-unavailable", message);
      }
      if (canRefresh(realm, seen) || (mayRestore && realm.provider.refresh)) {
        mayRestore = false;
        await claimAndRequest(seen);
        continue;
      }
      const credentials = await unattended?.get();
      if (credentials && JSON.stringify(credentials) !== unattended?.refused) {
        await claimAndRequest(seen, credentials);
      } else if (urgency === "early") return;
      else await end(seen, credentials ? "credentials-refused" : reasonFor(seen));
    }
  };
}

function reasonFor({ tokens, refused, ended }: State): LoginRequiredReason {
  if (refused) return "refresh-refused";
  return tokens ? "expired" : (ended ?? "no-tokens");
}
