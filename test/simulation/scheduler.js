const EPOCH = 1_800_000_000_000;

const drainMicrotasks = () => new Promise(setImmediate);

function* endlessly(list) {
  for (;;) yield* list;
}

function replace(target, properties) {
  const before = Object.keys(properties).map((name) => [
    name,
    Object.getOwnPropertyDescriptor(target, name),
  ]);
  Object.defineProperties(target, Object.getOwnPropertyDescriptors(properties));
  return () => {
    for (const [name, descriptor] of before) {
      if (descriptor) Object.defineProperty(target, name, descriptor);
      else delete target[name];
    }
  };
}

/**
 * A virtual clock, and a queue of events that each belong to an instance or to the world. One event
 * runs at a time, with all the promise callbacks that follow from it, so a timer that is set in
 * the meantime belongs to the same instance. A frozen instance's events wait, and a dead one's are
 * dropped.
 */
export function createScheduler(rolls, afterEvent) {
  const dice = endlessly(rolls);
  const events = new Set();
  let current;
  let moments = 0;

  function takeNext(end) {
    let next;
    let nextAt = Infinity;
    for (const event of events) {
      const at = Math.max(event.at, event.instance?.frozenUntil ?? 0);
      if (event.instance?.isDead) events.delete(event);
      else if (at < nextAt) [next, nextAt] = [event, at];
    }
    clock.now = Math.max(clock.now, Math.min(nextAt, end));
    if (nextAt > end) return undefined;
    events.delete(next);
    return next;
  }

  const clock = {
    /** True time, in milliseconds since the schedule began. */
    now: 0,
    wallTime: () => EPOCH + clock.now,
    /** `now`, plus a fraction that orders what happens within one millisecond. */
    moment() {
      moments++;
      return clock.now + moments * 1e-7;
    },
    /** Whose event is running. */
    instance: () => current,
    roll: (sides) => dice.next().value % sides,
    /** Mostly short, so that orders vary, and now and then long enough for others to overtake. */
    latency() {
      const roll = dice.next().value;
      return roll % 16 === 15 ? roll % 400 : roll % 20;
    },
    after(ms, instance, run) {
      const event = { at: clock.now + Math.max(0, Math.ceil(ms)), instance, run };
      events.add(event);
      return event;
    },
    /** Lets `ms` pass, or less once `isDone()`. */
    async run(ms, isDone = () => false) {
      const end = clock.now + ms;
      while (!isDone()) {
        const next = takeNext(end);
        if (!next) return;
        current = next.instance;
        next.run();
        await drainMicrotasks();
        afterEvent();
      }
    },
    /** Replaces this process's timers, clocks and other `globals`. Returns the function that puts them back. */
    install(globals) {
      const undo = [
        replace(globalThis, {
          ...globals,
          setTimeout: (run, ms) => clock.after(ms, current, run),
          clearTimeout: (event) => events.delete(event),
        }),
        replace(AbortSignal, {
          timeout(ms) {
            const controller = new AbortController();
            const reason = () => new DOMException("The operation timed out", "TimeoutError");
            clock.after(ms, current, () => controller.abort(reason()));
            return controller.signal;
          },
        }),
        replace(Date, { now: () => clock.wallTime() + (current?.skew ?? 0) }),
        replace(performance, {
          now: () => clock.now - (current?.startedAt ?? 0),
          get timeOrigin() {
            return current?.timeOrigin;
          },
        }),
      ];
      return () => {
        for (const putBack of undo) putBack();
      };
    },
  };
  return clock;
}
