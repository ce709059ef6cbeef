/** Message channels and broadcast channels. An end belongs to the instance that made it. */
export function createChannels(clock) {
  const listening = new Set();

  /** Only the worker sends on it, through `port2`: see `workers.js`. */
  class MessageChannel {
    port1 = {
      close() {
        this.onmessage = undefined;
      },
    };
    port2 = { otherEnd: this.port1 };
  }

  class BroadcastChannel {
    listeners = new Set();

    constructor(name) {
      Object.assign(this, { name, instance: clock.instance() });
      listening.add(this);
    }
    addEventListener(_type, listener) {
      this.listeners.add(listener);
    }
    removeEventListener(_type, listener) {
      this.listeners.delete(listener);
    }
    postMessage(data) {
      for (const other of listening) {
        if (other === this || other.name !== this.name) continue;
        clock.after(clock.latency(), other.instance, () => {
          if (!listening.has(other)) return;
          for (const listener of [other.onmessage, ...other.listeners]) listener?.({ data });
        });
      }
    }
    close() {
      listening.delete(this);
    }
  }

  return { MessageChannel, BroadcastChannel };
}
