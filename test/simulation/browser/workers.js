import { readFileSync } from "node:fs";
import { createQueue } from "./queue.js";

const WORKER_FILE = readFileSync(
  new URL(import.meta.resolve("tokenkeep/courier-worker.js")),
  "utf8",
);

/** These delays are within the time that a page waits for its worker, past it, and past its timeout. */
const DELAYS = [300, 1500, 1990, 3000, 6000, 15_000];

const compiled = new Map();

function runScript(source) {
  if (!compiled.has(source)) compiled.set(source, new Function("addEventListener", source));
  const listeners = {};
  compiled.get(source)((type, listener) => {
    listeners[type] = listener;
  });
  return listeners;
}

/** Service workers and shared workers. Each runs the library's own script in an instance of its own. */
export function createWorkers({ clock, faults, history, fetchFor }) {
  const running = [];
  let registration;
  let blobSource;

  function portTo(otherEnd, message, isMute) {
    const enqueue = createQueue(clock);
    const deliver = (data) => {
      if (data !== "received") history.messageAnswered(message);
      otherEnd.onmessage?.({ data });
    };
    return { postMessage: (data) => isMute || enqueue(message.instance, () => deliver(data)) };
  }

  /** Starts a worker that passes each message to `listener`. Returns the pages' `postMessage`. */
  function start(listener) {
    const instance = { skew: 0, startedAt: clock.now, frozenUntil: 0, isDead: false };
    instance.fetch = fetchFor(instance);
    running.push(instance);

    return (content, [{ otherEnd }]) => {
      const [isLate, isMute, isDeaf] = ["workerLate", "workerMute", "workerDeaf"].map(faults.isOn);
      const isHindered = isLate || isMute || isDeaf;
      const message = history.messageSent(clock.instance(), { isHindered });
      if (isDeaf) return;
      // The worker passes `init` on to `fetch`, which so learns whose request it is.
      const data = { ...content, init: { ...content.init, message } };
      const event = { data, ports: [portTo(otherEnd, message, isMute)], waitUntil() {} };
      const delay = isLate ? DELAYS[clock.roll(DELAYS.length)] : clock.latency();
      clock.after(delay, instance, () => listener(event));
    };
  }

  function register() {
    const activate = () => {
      const postMessage = start(runScript(WORKER_FILE).message);
      return { active: { state: "activated", addEventListener() {}, postMessage } };
    };
    registration ??= activate();
    return new Promise((resolve) =>
      clock.after(clock.latency(), clock.instance(), () => resolve(registration)),
    );
  }

  /** A real `Blob` gives its text only asynchronously, which the virtual clock cannot wait for. */
  class ScriptBlob extends Blob {
    constructor(parts, options) {
      super([], options);
      blobSource = parts.join("");
    }
  }

  /** Every `blob:` URL is different, so each of these is a new worker. It outlives its page. */
  class SharedWorker {
    constructor(url, { extendedLifetime }) {
      if (!extendedLifetime) throw new Error("Only workers with `extendedLifetime` are simulated");
      URL.revokeObjectURL(url);
      const workersPort = {};
      runScript(blobSource).connect({ ports: [workersPort] });
      this.port = { postMessage: start((event) => workersPort.onmessage(event)) };
    }
  }

  return {
    serviceWorker: { register },
    globals: { Blob: ScriptBlob, SharedWorker },
    killAll() {
      registration = undefined;
      for (const instance of running.splice(0)) {
        instance.isDead = true;
        history.instanceDied(instance);
      }
    },
  };
}
