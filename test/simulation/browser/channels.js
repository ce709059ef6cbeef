/** Message channels and broadcast channels. An end belongs to the instance that made it. */
export function createChannels(clock) {
  const listening = new Set();

  /** Only ever used one way, from the worker, which is handed `port2`: see `service-worker.js`. */
  class MessageChannel {
    port1 = {
      close() {
        this.onmessage = undefined;
      },
    };
    port2 = { otherEnd: this.port1 };
  }

  class BroadcastChannel {
    constructor(name) {
      Object.assign(this, { name, instance: clock.instance() });
      listening.add(this);
    }
    postMessage(data) {
      for (const other of listening) {
        if (other === this || other.name !== this.name) continue;
        clock.after(clock.latency(), other.instance, () => {
          if (listening.has(other)) other.onmessage?.({ data });
        });
      }
    }
    close() {
      listening.delete(this);
    }
  }

  return { MessageChannel, BroadcastChannel };
}
