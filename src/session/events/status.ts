// What an app shows: the state that `getState()` gives.
import { MAX_DELAY } from "../../checks.js";
import { identityOf } from "../../record/identity.js";
import type { State } from "../../record/state.js";
import { hasValidToken } from "../../record/tokens.js";
import { areEqual } from "../../replies/credentials.js";
import type { User } from "../../replies/user.js";
import { ignore, latch, unref } from "../../wait.js";

/** The same object until something in it changes, as `useSyncExternalStore` needs. */
export interface SessionState<U = User> {
  /** `logged-out` also once every token has expired and nothing can renew them. */
  readonly status: "loading" | "logged-in" | "logged-out";
  /** Unix seconds, like `expires_at`, or `null`. */
  readonly expiresAt: number | null;
  /** Who is logged in: from the `user` route, the login's reply or an ID token. It holds no token. */
  readonly user?: U | undefined;
  /** Changes with every login, and never with a renewal: a key for caches. */
  readonly loginId?: string | undefined;
}

export const LOADING: SessionState<never> = /* @__PURE__ */ Object.freeze({
  status: "loading",
  expiresAt: null,
});

export interface Status {
  snapshot(): SessionState;
  ready(): Promise<SessionState>;
  /** Without a state, it shows the last one again, which ends `loading` if the storage cannot be read. */
  show(state?: State): void;
  /** Until `work` is over, only a valid token ends `loading`. */
  loadUntil(work: Promise<unknown>): void;
  close(): void;
}

function toSnapshot(state: State, isLoggedIn: boolean, last: SessionState): SessionState {
  if (!isLoggedIn) return { status: "logged-out", expiresAt: null };
  const user = areEqual(state.user, last.user) ? last.user : state.user;
  // Tokens that another tool has stored have no id of their login.
  const loginId = state.login ?? `found-${identityOf(state).subject ?? 0}`;
  return {
    status: "logged-in",
    expiresAt: state.tokens?.expires_at ?? null,
    loginId,
    ...(user && { user }),
  };
}

/** `endOf` says when a state's login is over, in Unix milliseconds. */
export function createStatus(
  endOf: (state: State) => number,
  onChange: (state: SessionState) => void,
): Status {
  const loaded = latch();
  let snapshot: SessionState = LOADING;
  let announced = snapshot;
  let latest: State = {};
  let end = Infinity;
  let isStarting = false;
  let isOpen = true;
  let timer: ReturnType<typeof setTimeout> | undefined;

  function update(): void {
    const now = Date.now();
    if (isStarting && snapshot === LOADING && !hasValidToken(latest, now)) return;
    const isLoggedIn = now < endOf(latest);
    end = isLoggedIn ? endOf(latest) : Infinity;
    const next = toSnapshot(latest, isLoggedIn, snapshot);
    if (!areEqual(next, snapshot)) snapshot = next;
    loaded.open();
  }

  function show(state = latest): void {
    latest = state;
    update();
    clearTimeout(timer);
    if (isOpen && end < Infinity) {
      timer = setTimeout(() => show(), Math.min(end - Date.now(), MAX_DELAY));
      unref(timer);
    }
    if (announced === snapshot) return;
    announced = snapshot;
    onChange(snapshot);
  }

  function current(): SessionState {
    // A timer fires late after the device has slept. This may run inside a render, so the
    // listeners are called afterwards.
    if (Date.now() >= end) {
      update();
      queueMicrotask(show);
    }
    return snapshot;
  }

  return {
    snapshot: current,
    ready: () => loaded.opened.then(current),
    show,
    loadUntil(work) {
      isStarting = true;
      work.catch(ignore).then(() => {
        isStarting = false;
        show();
      });
    },
    close() {
      isOpen = false;
      clearTimeout(timer);
    },
  };
}
