import { readFileSync } from "node:fs";
import { createNetwork } from "../network.js";
import { createLine } from "./line.js";

const SCRIPT = new URL(import.meta.resolve("tokenkeep/courier-worker.js"));
const runScript = new Function("addEventListener", readFileSync(SCRIPT, "utf8"));

/** Within a page's patience, past it, and past its timeout. */
const DELAYS = [300, 1500, 1990, 3000, 6000, 15_000];

/** Runs the built worker script in a realm of its own. Returns that realm, and the pages' handle on it. */
export function startWorker(world) {
  const { clock, faults, history } = world;
  const realm = { skew: 0, startedAt: clock.now, frozenUntil: 0, isDead: false };
  realm.fetch = createNetwork(world, realm).tokenFetch;
  const listeners = {};
  runScript((type, listener) => {
    listeners[type] = listener;
  });

  function portTo(otherEnd, errand, isMute) {
    const line = createLine(clock);
    const deliver = (data) => {
      if (data !== "received") history.errandAnswered(errand);
      otherEnd.onmessage?.({ data });
    };
    return { postMessage: (data) => isMute || line(errand.realm, () => deliver(data)) };
  }

  function postMessage(parcel, [{ otherEnd }]) {
    const [isLate, isMute, isDeaf] = ["workerLate", "workerMute", "workerDeaf"].map(faults.isOn);
    const errand = history.errandBegan(clock.realm(), { isHindered: isLate || isMute || isDeaf });
    if (isDeaf) return;
    // The worker passes `init` on to `fetch`, which so learns whose request it is.
    const data = { ...parcel, init: { ...parcel.init, errand } };
    const event = { data, ports: [portTo(otherEnd, errand, isMute)], waitUntil() {} };
    const delay = isLate ? DELAYS[clock.roll(DELAYS.length)] : clock.latency();
    clock.after(delay, realm, () => listeners.message(event));
  }

  return { realm, active: { state: "activated", addEventListener() {}, postMessage } };
}
