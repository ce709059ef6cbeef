const drainMicrotasks = () => new Promise(setImmediate);

/**
 * A virtual clock, and a queue of events that each belong to a realm or to the world. One event
 * runs at a time, with all the promise callbacks that follow from it, so a timer that is set in
 * the meantime belongs to the same realm. A frozen realm's events wait, and a dead one's are dropped.
 */
export function createScheduler(afterStep) {
  const events = new Set();
  const scheduler = {
    now: 0,
    current: undefined,
    after(ms, realm, run) {
      const event = { at: scheduler.now + Math.max(0, Math.ceil(ms)), realm, run };
      events.add(event);
      return event;
    },
    async runUntil(end, isDone = () => false) {
      while (!isDone()) {
        let next;
        let nextAt = Infinity;
        for (const event of events) {
          const at = Math.max(event.at, event.realm?.frozenUntil ?? 0);
          if (event.realm?.dead) events.delete(event);
          else if (at < nextAt) [next, nextAt] = [event, at];
        }
        scheduler.now = Math.max(scheduler.now, Math.min(nextAt, end));
        if (nextAt > end) return;
        events.delete(next);
        scheduler.current = next.realm;
        next.run();
        await drainMicrotasks();
        afterStep();
      }
    },
    /** Replaces this process's timers and clocks. Returns the function that puts them back. */
    install() {
      const { setTimeout, clearTimeout } = globalThis;
      const { now } = Date;
      globalThis.setTimeout = (run, ms) => scheduler.after(ms, scheduler.current, run);
      globalThis.clearTimeout = (event) => events.delete(event);
      Date.now = () => 1_800_000_000_000 + scheduler.now;
      performance.now = () => scheduler.now;
      return () => {
        Object.assign(globalThis, { setTimeout, clearTimeout });
        Date.now = now;
        delete performance.now;
      };
    },
  };
  return scheduler;
}
