// Tells the server of a logout. The tokens that this takes are by now only in this realm's memory.
import { TokenkeepError } from "../errors.js";
import { onOnline } from "../http/online.js";
import type { Failure } from "../providers/outcome.js";
import type { Backend } from "../providers/token-request.js";
import { providerTraits } from "../providers/traits.js";
import { nextBackoff } from "../record/backoff.js";
import { compare, identityOf } from "../record/identity.js";
import type { Backoff, State } from "../record/state.js";
import { proofIn } from "../record/tokens.js";
import { renewed } from "../record/transitions.js";
import { isRefused } from "../replies/verdict.js";
import { ignore, latch, nap, sleep } from "../wait.js";
import { deliver } from "./delivery.js";
import type { Events } from "./events.js";
import type { Pending } from "./pending.js";
import { PASSING, sendTokens } from "./requests.js";
import type { SharedCookie } from "./shared-cookie.js";
import type { Store } from "./store.js";

export interface NoticeParts {
  store: Store;
  backend: Backend;
  events: Pick<Events, "report">;
  loggingIn: Pending;
  cookie: SharedCookie | undefined;
  closed: AbortSignal;
}

export interface Notice {
  /** The record as it was before the logout, and when that was. */
  last: State;
  at: number;
  /** The logout is in the storage, so no other realm has these tokens any more. */
  isStored: boolean;
  onSent(): void;
  /** Called when the server has the logout, or the quick tries are over. */
  onAnswer(): void;
}

/** These say that the request is wrong, which no new token would mend. */
const FORM_FAULTS = [400, 422];
/** Before the back-off, and within the time that `logout()` waits. */
const QUICK_PAUSES = [250, 500];

function mayRenew(
  { backend: { provider }, cookie }: NoticeParts,
  { last, isStored }: Notice,
): boolean {
  // A revocation endpoint takes no access token as proof (RFC 7009 §2.1).
  if (!provider.refresh || providerTraits.of(provider)?.isOAuth) return false;
  // Another refresh is spending this token, or may yet. Tabs that share a cookie take turns with it.
  if ((last.claim || !isStored) && !cookie) return false;
  return (
    !!proofIn(last).tokens?.refresh_token || !provider.needsRefreshToken || last.bearer === "works"
  );
}

/** Each call is one try. It resolves to nothing once the login has ended on the server. */
function createSender(parts: NoticeParts, notice: Notice, signal: AbortSignal) {
  const { backend, cookie } = parts;
  let state = notice.last;

  return async function send(): Promise<Failure | undefined> {
    const outcome = await sendTokens(backend, "logout", state, { signal, onSent: notice.onSent });
    if (!outcome.verdict || signal.aborted) return undefined;
    await cookie?.oweLogout(notice.at);
    const blamesToken = isRefused(outcome.verdict) && !FORM_FAULTS.includes(outcome.status ?? 0);
    if (!blamesToken || state !== notice.last || !mayRenew(parts, notice)) return outcome;

    const renewal = await sendTokens(backend, "refresh", state, {
      signal,
      inTurn: cookie && ((request, stop) => cookie.takeTurn(request, stop, true)),
    });
    // A login that cannot be renewed has ended already.
    if (renewal.verdict) return isRefused(renewal.verdict) ? undefined : renewal;
    state = renewed(state, deliver(renewal, {}));
    return send();
  };
}

async function pauseFor({ duration, cause }: Backoff, closed: AbortSignal): Promise<void> {
  const online = latch();
  const stopListening = onOnline(cause ? online.open : ignore);
  await nap(duration, closed, online.opened);
  stopListening();
}

/** Goes on through an outage, but never so as to end a later login. It never throws. */
export async function notify(parts: NoticeParts, notice: Notice): Promise<void> {
  const { store, backend, cookie, closed } = parts;
  const cookieReplaced = new AbortController();
  let isSuperseded = false;
  const stopWatching = store.subscribe(({ next }) => {
    if (!next.tokens) return;
    // The browser would send the new login's cookie, and the answer would delete it.
    if (backend.provider.cookie && !backend.cookies) cookieReplaced.abort();
    // A server may give a user the same token again, or end all of a user's logins at once.
    isSuperseded ||= compare(identityOf(notice.last), identityOf(next)) !== "different";
  });
  const { signal } = cookieReplaced;
  let mayBeOvertaken = cookie?.isRefreshOnItsWay();
  let sendOnce = createSender(parts, notice, signal);

  /** A refresh that lands after the logout sets a cookie that the server may not have ended. */
  async function send(): Promise<Failure | undefined> {
    const failure = await sendOnce();
    if (failure || !cookie || !(await mayBeOvertaken)) return failure;
    mayBeOvertaken = undefined;
    await cookie.oweLogout(notice.at);
    await cookie.takeTurn(ignore, signal, true).catch(ignore);
    sendOnce = createSender(parts, notice, signal);
    return (await cookie.owedLogout()) === notice.at ? sendOnce() : undefined;
  }

  let backoff: Backoff | undefined;
  for (let tries = 0; ; tries++) {
    const failure = await send();
    if (signal.aborted) break;
    const isOwed = failure && PASSING.includes(failure.verdict);
    const quickPause = isOwed && !backoff && !failure.retryAfter && QUICK_PAUSES[tries];
    if (!isOwed) await cookie?.settleLogout(notice.at);
    if (failure && !quickPause && !backoff) {
      parts.events.report(new TokenkeepError("auth-unavailable", failure.message));
    }
    if (!isOwed) break;

    if (quickPause) await sleep(quickPause);
    else {
      notice.onAnswer();
      backoff = nextBackoff(backoff, Date.now(), failure);
      await pauseFor(backoff, closed);
    }
    await parts.loggingIn.settled;
    // Another tab may have told the server, or logged in.
    const isSettled = cookie && (await cookie.owedLogout()) !== notice.at;
    if (isSettled || isSuperseded || (backoff && closed.aborted)) break;
  }
  stopWatching();
  notice.onAnswer();
}
