// A logout clears the record first, and tells the server afterwards.
import type { TokenkeepError } from "../../errors.js";
import { randomId } from "../../random-id.js";
import { loggedOutAfter } from "../../record/same-user.js";
import type { State } from "../../record/state.js";
import { tokensToSend } from "../../record/tokens.js";
import { loggedOut } from "../../record/transitions.js";
import { ignore, latch, sleep } from "../../wait.js";
import { type Context, checkOpen } from "../context.js";
import { isFromEarlierBrowserSession, NOT_REMEMBERED } from "./browser-session.js";
import { sendLogout } from "./logout-request.js";

export interface Logouts {
  logOut(): Promise<void>;
  /** How often `logOut` has been called. */
  readonly count: number;
  /** Resolves when the server has the latest logout, or the quick retries are over. */
  readonly answered: Promise<void>;
  /** Sends a logout that an earlier page has left pending. */
  resume(): Promise<void>;
  /** Ends a stored login that was not to be remembered. Returns the state to show in its place. */
  endIfNotRemembered(found: State): State | undefined;
}

/** How long `logout()` waits for the server's answer. The request goes on after that. */
const ANSWER_WAIT = 2000;
/** A provider may use a `fetch` of its own, and then it is not known when its request leaves. */
const DEPARTURE_WAIT = 100;

/**
 * Another instance's later logout may have been stored first, and calls from before it must still
 * end. A time in the future comes from a wrong clock.
 */
function latestLogout(state: State, at: number): number {
  return loggedOutAfter(state, at, Date.now()) ? Number(state.loggedOutAt) : at;
}

/** Resolves when the request has left, to the storage's error if there was one. */
async function clearAndSend(context: Context, onAnswer: () => void) {
  const { provider, store, strategy } = context;
  const [at, id] = [Date.now(), randomId()];
  const [{ before, fault }] = await Promise.all([
    store.commit((state) => loggedOut(state, latestLogout(state, at), id)),
    strategy.beforeLogout?.(at),
  ]);
  // The server may have a cookie for a login that the record knows nothing of.
  const mustSend = provider.logout && (tokensToSend(before).tokens || provider.cookie);
  context.events.log(`log out: ${mustSend ? "telling" : "there is nothing to tell"} the server.`);
  if (mustSend) {
    const sent = latch();
    sendLogout(context, { last: before, at, isShared: !!fault, onSent: sent.open, onAnswer }).then(
      sent.open,
    );
    await sleep(provider.traits ? ANSWER_WAIT : DEPARTURE_WAIT, undefined, sent.opened);
  } else onAnswer();
  strategy.afterLogout?.(at, id);
  return fault;
}

export function createLogouts(context: Context): Logouts {
  const { provider, store, events, pending, strategy } = context;

  const logouts = {
    count: 0,
    answered: Promise.resolve(),
    async logOut() {
      checkOpen(context);
      // This write is queued ahead of the logout's, so that the server is sent the latest cookies.
      context.jar?.flush();
      const answer = latch();
      logouts.count++;
      logouts.answered = answer.opened;
      const began = performance.now();
      // A listener may leave the page, so the request must have left before any is called.
      const sending = events.pauseUntil(clearAndSend(context, answer.open));
      const fault: TokenkeepError | undefined = await pending.track("logout", sending);
      const left = Math.max(0, began + ANSWER_WAIT - performance.now());
      await sleep(
        left,
        undefined,
        Promise.all([answer.opened, context.courierTransport?.cleanedUp()]),
      );
      // This instance is logged out, but the others are not yet.
      if (fault) throw fault;
    },
    async resume() {
      const at = provider.logout && (await strategy.pendingLogout?.());
      // Each of these may bring a new login, which cancels the logout.
      await pending.settled("start", "login", "refresh");
      if (!at || store.state.tokens || pending.settled("logout", "write")) return;
      events.log("log out: telling the server of an earlier page's logout.");
      await sendLogout(context, { last: {}, at, isResumed: true });
    },
    endIfNotRemembered(found: State) {
      if (!isFromEarlierBrowserSession(found)) return undefined;
      events.log(NOT_REMEMBERED);
      // Any write stores the state that is being shown.
      store.commit((state) => ({ ...state })).catch(ignore);
      const at = Date.now();
      strategy.beforeLogout?.(at);
      if (provider.logout) sendLogout(context, { last: found, at });
      return loggedOut(found, found.issued ?? 0, randomId());
    },
  };
  return logouts;
}
