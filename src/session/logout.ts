import type { TokenkeepError } from "../errors.js";
import { providerTraits } from "../providers/traits.js";
import { randomId } from "../random-id.js";
import type { State } from "../record/state.js";
import { hasValidToken, proofIn } from "../record/tokens.js";
import { loggedOut } from "../record/transitions.js";
import { ignore, latch, sleep } from "../wait.js";
import type { Carriage } from "./carriage.js";
import type { Events } from "./events.js";
import { type NoticeParts, notify } from "./logout-notice.js";
import type { Pending } from "./pending.js";

export interface LogoutParts extends Omit<NoticeParts, "closed"> {
  events: Pick<Events, "report" | "pauseUntil">;
  writing: Pending;
  carriage: Carriage | undefined;
  restores: boolean;
}

export interface Logouts {
  /** Clears the storage, and then tells the server. */
  logOut(): Promise<void>;
  /** Resolves when the server has the latest logout, or the quick tries are over. */
  answered(): Promise<void>;
  /** How often that has been asked for. */
  count(): number;
  /** Tells the server of a logout that an earlier page still owed it. */
  resume(): Promise<void>;
  /** Erases a login that the store has found and is concealing, and tells the server. */
  dismiss(login: State): void;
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
  const { store, events, writing, loggingIn, cookie, carriage } = parts;
  const { provider } = parts.backend;
  const closed = new AbortController();
  const noticeParts = { ...parts, closed: closed.signal };
  let count = 0;
  let latestAnswer = Promise.resolve();

  async function clearAndSend(onAnswer: () => void): Promise<TokenkeepError | undefined> {
    const [at, id] = [Date.now(), randomId()];
    // A page that leaves will not see the answer. The next one sends the logout again if it will
    // have been turned down, or would else restore the login. That may end a login made in between.
    const isLikelyOwed = parts.restores || (store.state.tokens && !hasValidToken(store.state, at));
    const [{ before, fault }] = await Promise.all([
      store.commit((state) => loggedOut(state, latestLogout(state, at), id)),
      provider.logout && isLikelyOwed && cookie?.oweLogout(at),
    ]);
    // A cookie may be there without a record of it.
    if (provider.logout && (proofIn(before).tokens || provider.cookie)) {
      const left = latch();
      const notice = { last: before, at, isStored: !fault, onSent: left.open, onAnswer };
      notify(noticeParts, notice).then(left.open);
      await sleep(
        providerTraits.of(provider) ? LONGEST_WAIT : DEPARTURE_WAIT,
        undefined,
        left.opened,
      );
    } else onAnswer();
    cookie?.tell({ kind: "logout", at, id });
    return fault;
  }

  return {
    async logOut() {
      count++;
      const answered = latch();
      latestAnswer = answered.opened;
      const began = performance.now();
      // A listener may leave the page, so the request must have left before it is called.
      const fault = await writing.track(events.pauseUntil(clearAndSend(answered.open)));
      const left = Math.max(0, began + LONGEST_WAIT - performance.now());
      await sleep(left, undefined, Promise.all([answered.opened, carriage?.tidied()]));
      // This realm is logged out, but the others are not yet.
      if (fault) throw fault;
    },
    answered: () => latestAnswer,
    count: () => count,
    async resume() {
      const at = provider.logout && (await cookie?.owedLogout());
      // A login that this page is making will settle it.
      await loggingIn.settled;
      if (!at || store.state.tokens || writing.settled) return;
      await notify(noticeParts, { last: {}, at, isStored: true, onSent: ignore, onAnswer: ignore });
    },
    dismiss(last) {
      const at = Date.now();
      // Any write stores what is shown.
      store.commit((state) => ({ ...state })).catch(ignore);
      if (!provider.logout) return;
      cookie?.oweLogout(at);
      notify(noticeParts, { last, at, isStored: true, onSent: ignore, onAnswer: ignore });
    },
    close: () => closed.abort(),
  };
}
