// Node's own abort signals and random numbers are slow to make, and a schedule needs many.

class Signal {
  aborted = false;
  reason;
  listeners = new Set();

  get [Symbol.toStringTag]() {
    return "AbortSignal";
  }
  addEventListener(_type, listener) {
    this.listeners.add(listener);
  }
  removeEventListener(_type, listener) {
    this.listeners.delete(listener);
  }
  throwIfAborted() {
    if (this.aborted) throw this.reason;
  }
}

class AbortController {
  signal = new Signal();

  abort(reason = new DOMException("This operation was aborted", "AbortError")) {
    const { signal } = this;
    if (signal.aborted) return;
    Object.assign(signal, { aborted: true, reason });
    for (const listener of signal.listeners) listener.call(signal);
  }
}

export function lightGlobals() {
  let drawn = 0;
  return { AbortController, crypto: { getRandomValues: (array) => array.fill(++drawn) } };
}
