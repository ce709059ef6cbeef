import { readFileSync } from "node:fs";
import { createNetwork } from "../network.js";
import { createLine } from "./line.js";

const SCRIPT = new URL(import.meta.resolve("tokenkeep/courier-worker.js"));
const runScript = new Function("addEventListener", readFileSync(SCRIPT, "utf8"));

/** Within a page's patience, past it, and past its timeout. */
const DELAYS = [300, 1500, 1990, 3000, 6000, 15_000];

/** Runs the built worker script in an instance of its own. Returns that instance, and the pages' handle on it. */
export function startWorker(world) {
  const { clock, faults, history } = world;
  const instance = { skew: 0, startedAt: clock.now, frozenUntil: 0, isDead: false };
  instance.fetch = createNetwork(world, instance).tokenFetch;
  const listeners = {};
  runScript((type, listener) => {
    listeners[type] = listener;
  });

  function portTo(otherEnd, message, isMute) {
    const line = createLine(clock);
    const deliver = (data) => {
      if (data !== "received") history.messageAnswered(message);
      otherEnd.onmessage?.({ data });
    };
    return { postMessage: (data) => isMute || line(message.instance, () => deliver(data)) };
  }

  function postMessage(content, [{ otherEnd }]) {
    const [isLate, isMute, isDeaf] = ["workerLate", "workerMute", "workerDeaf"].map(faults.isOn);
    const message = history.messageSent(clock.instance(), {
      isHindered: isLate || isMute || isDeaf,
    });
    if (isDeaf) return;
    // The worker passes `init` on to `fetch`, which so learns whose request it is.
    const data = { ...content, init: { ...content.init, message } };
    const event = { data, ports: [portTo(otherEnd, message, isMute)], waitUntil() {} };
    const delay = isLate ? DELAYS[clock.roll(DELAYS.length)] : clock.latency();
    clock.after(delay, instance, () => listeners.message(event));
  }

  return { instance, active: { state: "activated", addEventListener() {}, postMessage } };
}
