// A process that ends between a refresh and the storing of its reply loses the login.
import { setImmediate, setTimeout } from "node:timers";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;
type Signal = (typeof SIGNALS)[number];
const LONGEST_HOLD = 5000;

let holds = 0;
let received: Signal | undefined;

function stopListening(): void {
  for (const signal of SIGNALS) process.off(signal, LISTENERS[signal]);
}

/** With no listener left, the signal does what it would have done without us. */
function endBy(signal: Signal): void {
  received = undefined;
  stopListening();
  process.kill(process.pid, signal);
}

function onSignal(signal: Signal): void {
  if (process.listenerCount(signal) > 1) {
    // It is the program's to handle. Some listeners act only if they are alone, so ours goes.
    process.off(signal, LISTENERS[signal]);
  } else if (received) {
    endBy(signal);
  } else {
    received = signal;
    setTimeout(() => endBy(signal), LONGEST_HOLD).unref();
  }
}

/** One for each, since not every runtime passes the signal's name. */
const LISTENERS = { SIGINT: () => onSignal("SIGINT"), SIGTERM: () => onSignal("SIGTERM") };

const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

export function holdExit(): () => Promise<void> {
  if (holds === 0) for (const signal of SIGNALS) process.prependListener(signal, LISTENERS[signal]);
  holds++;

  return async () => {
    // A signal that came during the write is still on its way, and would go with the listener.
    // The event loop delivers it between these two turns.
    if (!received) await nextTurn().then(nextTurn);
    holds--;
    if (holds > 0) return;
    if (received) endBy(received);
    else stopListening();
  };
}
