// What the tabs that share a cookie know about it. It is kept in IndexedDB, whatever the session's
// storage is, so that it outlives a page. It holds no secret. Its field names are a stored format.
import type { Identity } from "../../record/state.js";
import { openDatabase } from "../../storage/database.js";
import { memoryStorage } from "../../storage/memory.js";
import { ignore, within } from "../../wait.js";

/** Instants are in Unix milliseconds. */
export type CookieState = {
  /** When a request left that may change the cookie, and whose response has not been seen. */
  sentAt?: number | undefined;
  /** How long the last such request took. */
  took?: number | undefined;
  /** The time of a pending logout: one that the server has not confirmed. */
  owed?: number | undefined;
  /** No logout from before this is pending, or can become so. */
  settled?: number | undefined;
  /** Whose cookie it is, by the last login or a rejected logout. Another user's is no pending logout's. */
  user?: Identity | undefined;
  /** With `remember: false`, the id of the browser session that the cookie's login ends with. */
  browserSession?: string | undefined;
};

/** Applies a change, unless that returns nothing. Resolves to the state as it was before. */
export type EditCookieState = (
  change: (state: CookieState) => CookieState | undefined,
) => Promise<CookieState>;

/** A database that stalls must not hold up a logout. */
const TIMEOUT = 1000;

export function openCookieState(scope: string): EditCookieState {
  const database = openDatabase(["cookie", scope], "relaxed", ignore).catch(() => memoryStorage());
  return async (change) => {
    let before: CookieState = {};
    const update = async (signal: AbortSignal) =>
      (await database).update((state: CookieState = {}) => {
        before = state;
        return signal.aborted ? undefined : change(state);
      });
    await within(TIMEOUT, update).catch(ignore);
    return before;
  };
}

/** Whether a login, or the server's confirmation, has come since the logout at `at`. */
export function isSettled({ owed, settled = 0 }: CookieState, at: number): boolean {
  // A time in the future was written before the clock was set back.
  return owed !== at && at <= settled && settled <= Date.now();
}

export function withPendingLogout(state: CookieState, at: number, user?: Identity) {
  if (isSettled(state, at)) return undefined;
  return { ...state, owed: at, user: (state.owed === at && state.user) || user };
}

/** After this, no logout up to the time `settled` is pending. */
export function withoutPendingLogout(state: CookieState, settled: number) {
  return (state.owed ?? 0) <= settled ? { ...state, owed: undefined, settled } : undefined;
}
