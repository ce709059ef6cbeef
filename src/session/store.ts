import { storageError, type TokenkeepError } from "../errors.js";
import { type State, sameIssue, toRecord, toState } from "../record/state.js";
import type { TokenStorage } from "../storage/contract.js";
import { ignore, sleep, unref, within } from "../wait.js";

/** Must be pure: a storage may run it more than once. Returning the argument changes nothing. */
export type Change = (current: State) => State;

/** This realm's view of the storage. Its operations run in order, and each has a bound. */
export interface Store {
  /** Empty until `loaded`. */
  state: State;
  loaded: boolean;
  /** When this realm first saw the present claim or back-off, on the monotonic clock. */
  seenAt: number;
  sync(): Promise<void>;
  update(change: Change): Promise<void>;
  /**
   * For a change that must not be lost. If the storage fails, the change holds in memory and is
   * tried again until it is stored or outdated, and only then is `done` called.
   */
  commit(change: Change, done?: () => void): Promise<TokenkeepError | undefined>;
  /** Shows `state` in place of the present tokens, in this realm only. */
  conceal(state: State): void;
  /** Resolves after a change, or after `ms` and a fresh read, in case a hint was lost. */
  next(ms: number): Promise<void>;
  close(): Promise<void>;
}

export interface StoreListener {
  changed(previous: State | undefined, next: State, remote: boolean): void;
  failed(error: TokenkeepError): void;
}

const STORAGE_TIMEOUT = 10_000;
const RETRY_PAUSE = 500;
/** How many retries keep a script alive for tokens that exist nowhere else. */
const RETRIES_BEFORE_EXIT = 10;

export function createStore(storage: TokenStorage, listener: StoreListener): Store {
  let queue: Promise<unknown> = Promise.resolve();
  let queuedRead: Promise<void> | undefined;
  let unsaved: { change: Change; done?: (() => void) | undefined }[] = [];
  let concealed: { real: State; shown: State } | undefined;
  let retryTimer: ReturnType<typeof setTimeout> | undefined;
  const waiters = new Set<() => void>();
  let closed = false;

  const shown = (state: State) =>
    concealed && sameIssue(state, concealed.real) ? concealed.shown : state;

  function publish(stored: State, remote: boolean): void {
    const next = shown(stored);
    const previous = store.loaded ? store.state : undefined;
    if (JSON.stringify(next) === JSON.stringify(previous)) return;
    if (
      next.claim?.id !== previous?.claim?.id ||
      next.backoff?.failures !== previous?.backoff?.failures ||
      !sameIssue(next, previous)
    ) {
      store.seenAt = performance.now();
    }
    store.state = next;
    store.loaded = true;
    for (const wake of waiters) wake();
    listener.changed(previous, next, remote);
  }

  function enqueue<T>(operation: () => Promise<T>): Promise<T> {
    const result = queue.then(operation);
    queue = result.catch(ignore);
    return result;
  }

  async function bounded<T>(operation: (signal: AbortSignal) => Promise<T>): Promise<T> {
    try {
      return await within(STORAGE_TIMEOUT, operation);
    } catch (thrown) {
      throw storageError(thrown);
    }
  }

  async function write(change: Change): Promise<void> {
    let before: State = {};
    const record = await bounded((signal) =>
      storage.update((current) => {
        // The caller has been told that this failed, so it must not happen after all.
        if (signal.aborted) return current;
        const stored = shown(toState(current));
        before = unsaved.reduce((state, it) => it.change(state), stored);
        const after = change(before);
        return after === stored ? current : toRecord(after, current);
      }),
    );
    for (const { done } of unsaved) done?.();
    unsaved = [];
    publish(toState(toRecord(before)), true);
    publish(toState(record), false);
  }

  function retry(count: number): void {
    clearTimeout(retryTimer);
    if (closed || !unsaved.length) return;
    retryTimer = setTimeout(() => store.sync().catch(() => retry(count + 1)), RETRY_PAUSE);
    if (count > RETRIES_BEFORE_EXIT) unref(retryTimer);
  }

  const store: Store = {
    state: {},
    loaded: false,
    seenAt: 0,
    // A read that has begun may already be out of date, so only one still in the queue is shared.
    sync: () =>
      (queuedRead ??= enqueue(async () => {
        queuedRead = undefined;
        if (unsaved.length) await write((state) => state);
        else publish(toState(await bounded(() => storage.read())), true);
      })),
    update(change) {
      queuedRead = undefined;
      return enqueue(() => write(change));
    },
    commit(change, done) {
      queuedRead = undefined;
      return enqueue(() =>
        write(change).then(
          () => void done?.(),
          (error: TokenkeepError) => {
            if (!store.loaded) throw error;
            const { login, logouts } = store.state;
            // A login or logout that another realm stores in the meantime is newer, and wins.
            const unlessOutdated: Change = (state) =>
              state.login === login && state.logouts === logouts ? change(state) : state;
            unsaved.push({ change: unlessOutdated, done });
            publish(toState(toRecord(change(store.state))), false);
            listener.failed(error);
            retry(0);
            return error;
          },
        ),
      );
    },
    conceal(state) {
      concealed = { real: store.state, shown: state };
      publish(state, false);
    },
    async next(ms) {
      const { state } = store;
      let wake: () => void = ignore;
      await sleep(ms, undefined, new Promise<void>((resolve) => waiters.add((wake = resolve))));
      waiters.delete(wake);
      if (store.state === state && !closed) await store.sync();
    },
    async close() {
      closed = true;
      stopWatching();
      for (const wake of waiters) wake();
      await queue;
      if (unsaved.length) await store.sync().catch(listener.failed);
      clearTimeout(retryTimer);
    },
  };

  const syncInBackground = () => void store.sync().catch(listener.failed);
  const stopWatching = storage.watch(syncInBackground, listener.failed);
  syncInBackground();
  return store;
}
