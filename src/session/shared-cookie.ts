// All tabs share the server's cookie, whatever storage each keeps its tokens in.
import { TokenkeepError } from "../errors.js";
import { isOffline } from "../http/online.js";
import { openDatabase } from "../storage/database.js";
import { memoryStorage } from "../storage/memory.js";
import { ignore, sleep, unref, within } from "../wait.js";

/** What a tab has done to the cookie. It holds no secret. */
export interface CookieNews {
  kind: "login" | "logout";
  /** In Unix milliseconds. */
  at: number;
  /** The login's or the logout's own id. */
  id: string;
}

export interface SharedCookie {
  name: string;
  /** Runs a refresh when no other is on its way. While a logout is owed, only with `despiteLogout`. */
  takeTurn<T>(send: () => T | Promise<T>, signal: AbortSignal, despiteLogout?: boolean): Promise<T>;
  isRefreshOnItsWay(): Promise<boolean>;
  /** When a logout was that the server is not known to have got, in Unix milliseconds. */
  owedLogout(): Promise<number | undefined>;
  oweLogout(at: number): Promise<void>;
  /** No logout up to this time is owed, now or later. */
  settleLogout(upTo: number): Promise<void>;
  tell(news: CookieNews): void;
  close(): void;
}

/** Kept in IndexedDB, where it outlives a page. */
type Note = {
  /** When a refresh left that is not known to have landed, in Unix milliseconds. */
  sentAt?: number | undefined;
  /** How long the last one took. */
  took?: number | undefined;
  owed?: number | undefined;
  settled?: number | undefined;
};

const LEAST_LANDING_TIME = 2000;
const LANDING_FACTOR = 3;
const LANDING_POLL = 50;
/** A note is a help, and a storage that stalls must not hold up a logout. */
const NOTE_TIMEOUT = 1000;

/** The request of a page that is gone still sets its cookie, so the next must not overtake it. */
function isLanding({ sentAt, took = 0 }: Note, now: number): boolean {
  const landingTime = Math.max(LEAST_LANDING_TIME, LANDING_FACTOR * took);
  return sentAt !== undefined && Math.abs(now - sentAt) < landingTime;
}

/** A note from the future was written before the clock was set back. */
const isSettled = ({ settled = 0 }: Note, at: number) => at < settled && settled <= Date.now();

export function openSharedCookie(scope: string, onNews: (news: CookieNews) => void): SharedCookie {
  const name = `tokenkeep:cookie:${scope}`;
  const notes = openDatabase(["cookie", scope], "relaxed", ignore).catch(() => memoryStorage());
  const channel = globalThis.BroadcastChannel && new BroadcastChannel(name);
  channel?.addEventListener("message", ({ data }) => onNews(data));
  unref(channel);

  /** Resolves to the note as it was before. */
  async function edit(change: (note: Note) => Note | undefined): Promise<Note> {
    let before: Note = {};
    const update = async (signal: AbortSignal) =>
      (await notes).update((note: Note = {}) => {
        before = note;
        return signal.aborted ? undefined : change(note);
      });
    await within(NOTE_TIMEOUT, update).catch(ignore);
    return before;
  }

  async function waitForLanding(signal: AbortSignal, despiteLogout: boolean): Promise<void> {
    for (;;) {
      const now = Date.now();
      const isBarred = (note: Note) => !!note.owed && !despiteLogout;
      const note = await edit((it) =>
        isBarred(it) || isLanding(it, now) ? undefined : { ...it, sentAt: now },
      );
      if (isBarred(note)) throw new TokenkeepError("login-refused", "the user has logged out");
      if (!isLanding(note, now)) return;
      await sleep(LANDING_POLL, signal);
    }
  }

  async function sendInTurn<T>(send: () => T | Promise<T>): Promise<T> {
    const began = performance.now();
    try {
      const result = await send();
      const took = Math.round(performance.now() - began);
      await edit((note) => ({ ...note, sentAt: undefined, took }));
      return result;
    } catch (thrown) {
      // A page that is leaving sees its request fail, although it goes on. So the note stays.
      if (isOffline()) await edit((note) => ({ ...note, sentAt: undefined }));
      throw thrown;
    }
  }

  return {
    name,
    async takeTurn(send, signal, despiteLogout = false) {
      async function turn() {
        await waitForLanding(signal, despiteLogout);
        signal.throwIfAborted();
        return sendInTurn(send);
      }
      const locks = globalThis.navigator?.locks;
      return locks ? locks.request(name, { signal }, turn) : turn();
    },
    isRefreshOnItsWay: async () => (await edit(ignore)).sentAt !== undefined,
    owedLogout: async () => (await edit(ignore)).owed,
    async oweLogout(owed) {
      await edit((note) => (!isSettled(note, owed) ? { ...note, owed } : undefined));
    },
    async settleLogout(settled) {
      await edit((note) =>
        (note.owed ?? 0) <= settled ? { ...note, owed: undefined, settled } : undefined,
      );
    },
    tell: (news) => channel?.postMessage(news),
    close: () => channel?.close(),
  };
}
