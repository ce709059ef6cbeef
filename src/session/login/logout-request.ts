// Tells the server of a logout. The tokens that this needs are by now only in this instance's memory.
import { TokenkeepError } from "../../errors.js";
import { onOnline } from "../../http/online.js";
import type { Failure, Outcome } from "../../providers/outcome.js";
import { backoffAfter } from "../../record/backoff.js";
import { compare, identityOf } from "../../record/identity.js";
import type { Backoff, State } from "../../record/state.js";
import { tokensToSend } from "../../record/tokens.js";
import { renewed } from "../../record/transitions.js";
import { isRejection, isTransient } from "../../replies/verdict.js";
import { abortable, deadline, ignore, latch, sleep } from "../../wait.js";
import type { Context } from "../context.js";
import type { LogoutRequest } from "../cookies/strategy.js";
import { toNewTokens } from "../requests/new-tokens.js";
import { sendTokens } from "../requests/send-tokens.js";

export interface Logout {
  /** The record as it was before the logout, and when the logout was. */
  last: State;
  at: number;
  /** The logout could not be stored, so other instances still have these tokens. */
  isShared?: boolean;
  /** An earlier page has sent this logout before. */
  isResumed?: boolean;
  onSent?(): void;
  /** Called when the server has the logout, or the quick retries are over. */
  onAnswer?(): void;
}

/** These say that the request is malformed, which no new token would fix. */
const MALFORMED = [400, 422];
/** The pauses before the back-off begins. They fit into the time that `logout()` waits. */
const QUICK_PAUSES = [250, 500];

/** Whether a refresh may help a logout that has failed, or show that the login has ended anyway. */
function mayRefresh(context: Context, { last, isShared }: Logout, failure: Failure): boolean {
  const { provider } = context;
  // A revocation endpoint does not take an access token as authorization (RFC 7009 §2.1).
  if (!provider.refresh || provider.traits?.oauth) return false;
  if (context.hasBrowserCookie) return !isTransient(failure.verdict);
  if (!isRejection(failure.verdict) || MALFORMED.includes(failure.status ?? 0)) return false;
  // Another instance is using this refresh token, or may still do so.
  if (last.lease || isShared) return false;
  const hasRefreshToken = !!tokensToSend(last).tokens?.refresh_token;
  return hasRefreshToken || !provider.needsRefreshToken || last.bearer === "works";
}

function createRequest(context: Context, logout: Logout): LogoutRequest {
  const { last, at, onSent } = logout;
  let state = last;
  const send = () => sendTokens(context, "logout", state, { onSent });

  async function complete(outcome: Outcome): Promise<Failure | undefined> {
    const failure = outcome.verdict && outcome;
    // An earlier page's logout is sent with no access token, which a server may accept and ignore.
    const isUnproven = logout.isResumed && context.provider.cookie === "refresh";
    const needsRefresh = failure ? mayRefresh(context, logout, failure) : isUnproven;
    if (state !== last || !needsRefresh) return failure;
    const renewal = await sendTokens(context, "refresh", state);
    // A login that cannot be renewed has ended already.
    if (renewal.verdict) return isRejection(renewal.verdict) ? undefined : renewal;
    context.events.log("log out: sending the request again with a new token.");
    state = renewed(state, toNewTokens(context, renewal));
    return complete(await send());
  }

  return { at, send, complete, identity: () => identityOf(state) };
}

/** The wait ends early if the device is online again. It keeps no Node process alive. */
async function waitFor({ duration, cause }: Backoff, closed: AbortSignal): Promise<void> {
  const end = deadline(duration, closed);
  end.release();
  const online = latch();
  const stopListening = onOnline(cause ? online.open : ignore);
  await abortable(online.opened, end.signal).catch(ignore);
  stopListening();
  end.clear();
}

/** Retries through an outage, but never so as to end a later login. It never throws. */
export async function sendLogout(context: Context, logout: Logout): Promise<void> {
  const { store, events, closed } = context;
  const request = createRequest(context, logout);
  let isSuperseded = false;
  // A server may give a user the same token again, or end all of a user's logins at once.
  const stopWatching = store.subscribe(({ next }) => {
    isSuperseded ||=
      !!next.tokens && compare(identityOf(logout.last), identityOf(next)) !== "different";
  });

  let backoff: Backoff | undefined;
  for (let tries = 0; ; tries++) {
    const failure = await context.strategy.logOut(request, tries === 0 && !logout.isResumed);
    if (!failure) break;
    const isRetried = isTransient(failure.verdict);
    const quickPause = isRetried && !backoff && !failure.retryAfter && QUICK_PAUSES[tries];
    if (!quickPause && !backoff) {
      events.log(`log out: the request failed${isRetried ? ", and will be sent again" : ""}.`);
      events.report(new TokenkeepError("auth-unavailable", failure.message));
    }
    if (!isRetried) break;

    if (quickPause) await sleep(quickPause);
    else {
      logout.onAnswer?.();
      backoff = backoffAfter(failure, backoff, Date.now());
      await waitFor(backoff, closed);
    }
    await context.pending.settled("login");
    if (isSuperseded || (backoff && closed.aborted)) break;
  }
  stopWatching();
  logout.onAnswer?.();
}
