import { storageError, type TokenkeepError } from "../../errors.js";
import { isOffline } from "../../http/online.js";
import { failureCounts, timeLeft } from "../../record/backoff.js";
import { type State, toRecord, toState } from "../../record/state.js";
import { sameGeneration } from "../../record/tokens.js";
import { ignore, latch, sleep, unref, within } from "../../wait.js";
import type { Context } from "../context.js";
import type { Applied, Change, CommitOptions, Store, Update } from "./store.js";

const STORAGE_TIMEOUT = 10_000;
const RETRY_PAUSE = 500;
/** How long a script that is done, or `close()`, waits to store tokens that exist nowhere else. */
const UNSAVED_WAIT = 5000;

function withTimeout<T>(operation: (signal: AbortSignal) => Promise<T>): Promise<T> {
  return within(STORAGE_TIMEOUT, operation).catch((thrown) => {
    throw storageError(thrown);
  });
}

export function createStore(context: Context): Store {
  const { storage, closed } = context;
  const onFault = context.events.report;
  const listeners = new Set<(update: Update) => void>();
  /** When this instance first saw the present lease and back-offs, on the monotonic clock. */
  const seenAt = { lease: 0, backoff: 0 };
  let queue: Promise<unknown> = Promise.resolve();
  let queuedRead: Promise<void> | undefined;
  let unsaved: { change: Change; done: () => void }[] = [];
  let overridden: { stored: State; shown: State } | undefined;
  let retryTimer: ReturnType<typeof setTimeout> | undefined;
  let isClosed = false;

  const shown = (state: State) =>
    overridden && sameGeneration(state, overridden.stored) ? overridden.shown : state;

  function publish(stored: State, remote: boolean, isStored = true): void {
    const previous = store.first && store.state;
    const override = !previous && context.logouts.endIfNotRemembered(stored);
    if (override) overridden = { stored, shown: override };
    const next = shown(stored);
    if (JSON.stringify(next) === JSON.stringify(previous)) return;
    if (next.lease?.id !== previous?.lease?.id) seenAt.lease = performance.now();
    if (!sameGeneration(next, previous) || failureCounts(next) !== failureCounts(store.state)) {
      seenAt.backoff = performance.now();
    }
    store.state = next;
    store.first ??= next;
    for (const listener of listeners) listener({ previous, next, remote, isStored });
  }

  function enqueue<T>(operation: () => Promise<T>): Promise<T> {
    queuedRead = undefined;
    const result = queue.then(operation);
    queue = result.catch(ignore);
    return result;
  }

  async function write(change: Change, remote = false): Promise<Applied> {
    let applied: Applied = { before: {}, appliedAt: 0 };
    const record = await withTimeout((signal) =>
      storage.update((current) => {
        // The caller has been told that this write failed, so it must not happen after all.
        if (signal.aborted) return current;
        const stored = shown(toState(current));
        const before = unsaved.reduce((state, it) => it.change(state), stored);
        applied = { before, appliedAt: performance.now() };
        const after = change(before);
        return after === stored ? current : toRecord(after, current);
      }),
    );
    for (const { done } of unsaved) done();
    unsaved = [];
    publish(toState(toRecord(applied.before)), true);
    publish(toState(record), remote);
    return applied;
  }

  /** A read that has begun may already be out of date, so only one still in the queue is shared. */
  function sync(): Promise<void> {
    queuedRead ??= enqueue(async () => {
      queuedRead = undefined;
      if (unsaved.length) await write((state) => state);
      else publish(toState(await withTimeout(() => storage.read())), true);
    });
    return queuedRead;
  }

  function retry(waited: number): void {
    clearTimeout(retryTimer);
    if (isClosed || !unsaved.length) return;
    retryTimer = setTimeout(() => sync().catch(() => retry(waited + RETRY_PAUSE)), RETRY_PAUSE);
    if (waited > UNSAVED_WAIT) unref(retryTimer);
  }

  function keepInMemory(change: Change, options: CommitOptions, fault: TokenkeepError): Applied {
    const { done = ignore, remote = false } = options;
    if (!store.first) throw fault;
    const before = store.state;
    // A login or logout that another instance stores in the meantime is newer, and wins.
    const unlessOutdated: Change = (state) =>
      state.login === before.login && state.logouts === before.logouts ? change(state) : state;
    unsaved.push({ change: unlessOutdated, done });
    publish(toState(toRecord(change(before))), remote, false);
    onFault(fault);
    retry(0);
    return { before, appliedAt: performance.now(), fault };
  }

  const store: Omit<Store, "state" | "first"> & { state: State; first: State | undefined } = {
    state: {},
    first: undefined,
    leaseAge: () => performance.now() - seenAt.lease,
    timeLeft(backoff) {
      // A page that has loaded since the device was offline has got no `online` event.
      if (backoff?.cause === "offline" && !isOffline()) return 0;
      return timeLeft(backoff, Date.now(), performance.now() - seenAt.backoff);
    },
    sync,
    update: (change) => enqueue(() => write(change)),
    commit: (change, options = {}) =>
      enqueue(async () => {
        const applied = await write(change, options.remote).catch((fault) =>
          keepInMemory(change, options, fault),
        );
        if (!applied.fault) options.done?.();
        return applied;
      }),
    override(state) {
      overridden = { stored: store.state, shown: state };
      publish(state, false, false);
    },
    subscribe(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    async next(ms) {
      const { state } = store;
      const changed = latch();
      const unsubscribe = store.subscribe(changed.open);
      await sleep(ms, closed, changed.opened).catch(ignore);
      unsubscribe();
      if (store.state === state && !closed.aborted) await sync();
    },
    async close() {
      isClosed = true;
      clearTimeout(retryTimer);
      stopWatching();
      await queue;
      const until = performance.now() + UNSAVED_WAIT;
      while (unsaved.length) {
        const fault = await sync().catch((error: TokenkeepError) => error);
        if (fault && performance.now() >= until) return onFault(fault);
        if (fault) await sleep(RETRY_PAUSE);
      }
    },
  };

  const syncInBackground = () => void sync().catch(onFault);
  const stopWatching = storage.watch(syncInBackground, onFault);
  syncInBackground();
  return store;
}
