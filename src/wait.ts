import { MAX_DELAY } from "./checks.js";

type MaybeSignal = AbortSignal | null | undefined;

// One listener per signal: Node warns at ten, and takes quadratic time to add thousands.
const waiting = /* @__PURE__ */ new WeakMap<AbortSignal, Set<() => void>>();

function notify(this: AbortSignal): void {
  for (const listener of waiting.get(this) ?? []) listener();
}

/** React Native has no `DOMException`. */
function namedError(name: string, message: string): Error {
  if (globalThis.DOMException) return new DOMException(message, name);
  return Object.assign(new Error(message), { name });
}

/** React Native's signals have no `reason` and no `throwIfAborted`. */
function reasonOf({ reason = namedError("AbortError", "Aborted") }: AbortSignal): unknown {
  return reason;
}

export function throwIfAborted(signal: MaybeSignal): void {
  if (signal?.aborted) throw reasonOf(signal);
}

/** Calls `listener` when the signal aborts, or now if it has. Returns the clean-up. */
export function onAbort(signal: MaybeSignal, listener: () => void): () => void {
  if (signal?.aborted) listener();
  if (!signal) return ignore;
  const listeners = waiting.get(signal) ?? new Set();
  waiting.set(signal, listeners.add(listener));
  signal.addEventListener("abort", notify);
  return () => {
    listeners.delete(listener);
    if (!listeners.size) signal.removeEventListener("abort", notify);
  };
}

/** Stops waiting when the signal aborts. The work itself goes on. */
export function abortable<T>(work: Promise<T>, signal: MaybeSignal): Promise<T> {
  if (!signal) return work;
  return new Promise((resolve, reject) => {
    const stop = onAbort(signal, () => reject(reasonOf(signal)));
    work.finally(stop).then(resolve, reject);
  });
}

/** Waits for `ms`, or less if `early` settles first. */
export function sleep(ms: number, signal?: MaybeSignal, early?: Promise<unknown>): Promise<void> {
  let timer: ReturnType<typeof setTimeout>;
  const slept = new Promise<void>((resolve) => {
    const wake = () => resolve();
    timer = setTimeout(wake, ms);
    early?.then(wake, wake);
  });
  return abortable(slept, signal).finally(() => clearTimeout(timer));
}

export interface Latch {
  opened: Promise<void>;
  open(): void;
}

/** A promise that somebody else resolves. */
export function latch(): Latch {
  let open: () => void = ignore;
  const opened = new Promise<void>((resolve) => {
    open = resolve;
  });
  return { opened, open };
}

export interface Deadline {
  signal: AbortSignal;
  clear(): void;
  /** The deadline holds, but no longer keeps a Node process alive. */
  release(): void;
}

/** A signal that aborts with a `TimeoutError` after `ms`, or with `parent`. */
export function deadline(ms: number, parent?: MaybeSignal): Deadline {
  const controller = new AbortController();
  const { signal } = controller;
  function abort(reason: unknown): void {
    // React Native's `abort` drops its argument.
    if (!("reason" in signal)) Object.assign(signal, { reason });
    controller.abort(reason);
  }
  const due = performance.now() + ms;
  const expire = () => abort(namedError("TimeoutError", "No answer in time"));
  let timer = setTimeout(
    () => {
      // A timer this late means that this tab or process was frozen, and the answer may be waiting to be read.
      if (performance.now() > due + 500) timer = setTimeout(expire, 500);
      else expire();
    },
    Math.min(ms, MAX_DELAY),
  );
  const stop = onAbort(parent, () => abort(parent?.reason));
  return {
    signal,
    clear() {
      clearTimeout(timer);
      stop();
    },
    release: () => unref(timer),
  };
}

/** Runs `work` under a deadline, which holds even if `work` ignores its signal. */
export async function within<T>(
  ms: number,
  work: (signal: AbortSignal) => T | Promise<T>,
  parent?: MaybeSignal,
): Promise<T> {
  const { signal, clear } = deadline(ms, parent);
  try {
    return await abortable(Promise.resolve(work(signal)), signal);
  } finally {
    clear();
  }
}

/** In Node, lets the process exit while this timer or channel is open. */
export function unref(handle: unknown): void {
  (handle as { unref?(): void } | undefined)?.unref?.();
}

export function ignore(): undefined {}
