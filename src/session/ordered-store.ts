import { storageError, type TokenkeepError } from "../errors.js";
import { type State, toRecord, toState } from "../record/state.js";
import { sameIssue } from "../record/tokens.js";
import type { TokenStorage } from "../storage/contract.js";
import { ignore, latch, sleep, unref, within } from "../wait.js";
import type { Applied, Change, CommitOptions, Move, Store } from "./store.js";

const STORAGE_TIMEOUT = 10_000;
const RETRY_PAUSE = 500;
/** How many retries keep a script alive for tokens that exist nowhere else. */
const RETRIES_BEFORE_EXIT = 10;

function hasNewBackoff(previous: State | undefined, next: State): boolean {
  return (
    !sameIssue(next, previous) ||
    next.backoff?.failures !== previous?.backoff?.failures ||
    next.aside?.backoff?.failures !== previous?.aside?.backoff?.failures
  );
}

function bounded<T>(operation: (signal: AbortSignal) => Promise<T>): Promise<T> {
  return within(STORAGE_TIMEOUT, operation).catch((thrown) => {
    throw storageError(thrown);
  });
}

export function createStore(
  storage: TokenStorage,
  onFault: (error: TokenkeepError) => void,
  /** May give a state to show in place of the one that is found first. */
  screen: (found: State) => State | undefined,
): Store {
  const view = { state: {} as State, loaded: false, seenAt: { claim: 0, backoff: 0 } };
  const listeners = new Set<(move: Move) => void>();
  const waiters = new Set<() => void>();
  let queue: Promise<unknown> = Promise.resolve();
  let queuedRead: Promise<void> | undefined;
  let unsaved: { change: Change; done: () => void }[] = [];
  let concealed: { real: State; shown: State } | undefined;
  let retryTimer: ReturnType<typeof setTimeout> | undefined;
  let closed = false;

  const shown = (state: State) =>
    concealed && sameIssue(state, concealed.real) ? concealed.shown : state;

  function publish(stored: State, remote: boolean, isStored = true): void {
    const standIn = !view.loaded && screen(stored);
    if (standIn) concealed = { real: stored, shown: standIn };
    const next = shown(stored);
    const previous = view.loaded ? view.state : undefined;
    if (JSON.stringify(next) === JSON.stringify(previous)) return;
    if (next.claim?.id !== previous?.claim?.id) view.seenAt.claim = performance.now();
    if (hasNewBackoff(previous, next)) view.seenAt.backoff = performance.now();
    view.state = next;
    view.loaded = true;
    for (const wake of waiters) wake();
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
    const record = await bounded((signal) =>
      storage.update((current) => {
        // The caller has been told that this failed, so it must not happen after all.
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
      else publish(toState(await bounded(() => storage.read())), true);
    });
    return queuedRead;
  }

  function retry(count: number): void {
    clearTimeout(retryTimer);
    if (closed || !unsaved.length) return;
    retryTimer = setTimeout(() => sync().catch(() => retry(count + 1)), RETRY_PAUSE);
    if (count > RETRIES_BEFORE_EXIT) unref(retryTimer);
  }

  function keepInMemory(change: Change, options: CommitOptions, fault: TokenkeepError): Applied {
    const { done = ignore, remote = false } = options;
    if (!view.loaded) throw fault;
    const before = view.state;
    // A login or logout that another realm stores in the meantime is newer, and wins.
    const unlessOutdated: Change = (state) =>
      state.login === before.login && state.logouts === before.logouts ? change(state) : state;
    unsaved.push({ change: unlessOutdated, done });
    publish(toState(toRecord(change(before))), remote, false);
    onFault(fault);
    retry(0);
    return { before, appliedAt: performance.now(), fault };
  }

  const syncInBackground = () => void sync().catch(onFault);
  const stopWatching = storage.watch(syncInBackground, onFault);
  syncInBackground();

  const operations: Omit<Store, keyof typeof view> = {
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
    conceal(state) {
      concealed = { real: view.state, shown: state };
      publish(state, false, false);
    },
    subscribe(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    async next(ms) {
      const { state } = view;
      const changed = latch();
      waiters.add(changed.open);
      await sleep(ms, undefined, changed.opened);
      waiters.delete(changed.open);
      if (view.state === state && !closed) await sync();
    },
    async close() {
      closed = true;
      stopWatching();
      for (const wake of waiters) wake();
      await queue;
      if (unsaved.length) await sync().catch(onFault);
      clearTimeout(retryTimer);
    },
  };
  return Object.assign(view, operations);
}
