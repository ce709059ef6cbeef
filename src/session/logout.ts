import { TokenkeepError } from "../errors.js";
import { onOnline } from "../http/online.js";
import type { Backend } from "../providers/exchange.js";
import { randomId } from "../random-id.js";
import { nextBackoff } from "../record/backoff.js";
import type { Backoff, State } from "../record/state.js";
import { proofIn } from "../record/tokens.js";
import { loggedOut } from "../record/transitions.js";
import { ignore, latch, nap, sleep } from "../wait.js";
import type { Carriage } from "./carriage.js";
import type { Events } from "./events.js";
import { createNotice } from "./logout-notice.js";
import type { Pending } from "./pending.js";
import { PASSING } from "./requests.js";
import type { SharedCookie } from "./shared-cookie.js";
import type { Store } from "./store.js";

export interface LogoutParts {
  store: Store;
  backend: Backend;
  events: Pick<Events, "report" | "pauseUntil">;
  writing: Pending;
  loggingIn: Pending;
  cookie: SharedCookie | undefined;
  carriage: Carriage | undefined;
}

export interface Logouts {
  /** Clears the storage, and then tells the server. */
  logOut(): Promise<void>;
  /** How often that has been asked for. */
  count(): number;
  /** Tells the server of a logout that an earlier page still owed it. */
  resume(): Promise<void>;
  /** No more retries begin. A request on its way goes on. */
  close(): void;
}

/** For the server's answer. The notice goes on without the caller after that. */
const LONGEST_WAIT = 2000;
/** A provider with a `fetch` of its own does not show when its request leaves. */
const DEPARTURE_WAIT = 100;

/**
 * Another realm's later logout may have been stored first, and calls from before it must still end.
 * A time that is yet to come is from a clock that is wrong.
 */
function latestLogout({ loggedOutAt = 0 }: State, at: number): number {
  return loggedOutAt > at && loggedOutAt <= Date.now() ? loggedOutAt : at;
}

export function createLogouts(parts: LogoutParts): Logouts {
  const { store, backend, events, writing, loggingIn, cookie, carriage } = parts;
  const closed = new AbortController();
  let count = 0;

  async function pauseFor({ duration, cause }: Backoff): Promise<void> {
    const online = latch();
    const stopListening = onOnline(cause ? online.open : ignore);
    await nap(duration, closed.signal, online.opened);
    stopListening();
  }

  /** Goes on through an outage. It calls `onAnswer` when the first round of tries is over. */
  async function notify(last: State, id: string, onSent: () => void, onAnswer: () => void) {
    const notice = createNotice(backend, last, cookie);
    // The browser would send a new login's cookie, and so end that login.
    const superseded = new AbortController();
    const stopWatching = store.subscribe(({ next }) => {
      if (backend.provider.cookie && !backend.cookies && next.tokens) superseded.abort();
    });

    for (let backoff: Backoff | undefined; !closed.signal.aborted || !backoff; ) {
      const failure = await notice.send({ signal: superseded.signal, onSent });
      if (superseded.signal.aborted) break;
      const isOwed = failure && PASSING.includes(failure.verdict);
      if (!isOwed) await cookie?.settleLogout(id);
      if (failure && !backoff)
        events.report(new TokenkeepError("auth-unavailable", failure.message));
      onAnswer();
      if (!isOwed) break;

      backoff = nextBackoff(backoff, Date.now(), failure);
      await pauseFor(backoff);
      await loggingIn.settled;
      // Another tab may have told the server, or logged in.
      if (cookie && (await cookie.owedLogout()) !== id) break;
    }
    stopWatching();
    onAnswer();
  }

  async function clearAndSend(onAnswer: () => void): Promise<TokenkeepError | undefined> {
    const { provider } = backend;
    const [at, id] = [Date.now(), randomId()];
    const [{ before, fault }] = await Promise.all([
      store.commit((state) => loggedOut(state, latestLogout(state, at), id)),
      provider.logout && cookie?.oweLogout(id),
    ]);
    // A cookie may be there without a record of it.
    if (provider.logout && (proofIn(before).tokens || provider.cookie)) {
      const left = latch();
      notify(before, id, left.open, onAnswer).then(left.open);
      await sleep(DEPARTURE_WAIT, undefined, left.opened);
    } else onAnswer();
    cookie?.tell({ kind: "logout", at, id });
    return fault;
  }

  return {
    async logOut() {
      count++;
      const answered = latch();
      const sending = clearAndSend(answered.open);
      // A listener may leave the page, so the request must have left before it is called.
      const fault = await writing.track(events.pauseUntil(sending));
      await sleep(LONGEST_WAIT, undefined, Promise.all([answered.opened, carriage?.tidied()]));
      // This realm is logged out, but the others are not yet.
      if (fault) throw fault;
    },
    count: () => count,
    async resume() {
      const id = backend.provider.logout && (await cookie?.owedLogout());
      // A login that this page is making will settle it.
      await loggingIn.settled;
      if (id && !store.state.tokens && !writing.settled) await notify({}, id, ignore, ignore);
    },
    close: () => closed.abort(),
  };
}
