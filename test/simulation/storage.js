import { shiftClock } from "../../dist/record/state.js";
import { SECRET } from "../support/authority.js";

/** All instances share one record. A `history` is told of each operation, but not of its content. */
export function createStorage({ clock, faults, history }, { clocks, hasPresence }) {
  const watchers = new Set();
  const announced = [];
  let record;

  /** With "shifted" clocks, instants are stored on the storage's own clock, as in Redis. */
  const shift = (content, ms) =>
    content && clocks === "shifted" ? shiftClock(content, ms) : content;

  function apply(instance, change) {
    const current = shift(record, instance.skew);
    const next = change?.(current) ?? current;
    if (next === current) return current;
    record = shift(next, -instance.skew);
    if (!faults.isOn("notificationsLost")) {
      for (const it of watchers) clock.after(clock.latency(), it.instance, it.notify);
    }
    return next;
  }

  const operate = (instance, change) =>
    new Promise((resolve, reject) => {
      const operation = history?.storageAsked(instance, { isUpdate: !!change });
      clock.after(clock.latency(), instance, () => {
        if (faults.isOn("storageDown")) {
          history?.storageFailed(operation);
          return reject(new Error("The storage is down"));
        }
        const result = apply(instance, change);
        history?.storageActed(operation);
        clock.after(clock.latency(), instance, () => {
          history?.storageAnswered(operation);
          resolve(result);
        });
      });
    });

  const presenceOf = (instance) => ({
    announce: async () => `${announced.push(instance) - 1}`,
    isGone: async (name) => announced[name].isDead,
  });

  return {
    adapterFor: (instance) => ({
      read: () => operate(instance),
      update: (change) => operate(instance, change),
      watch(onChange) {
        const watcher = { instance, notify: () => onChange() };
        watchers.add(watcher);
        return () => watchers.delete(watcher);
      },
      presence: hasPresence ? presenceOf(instance) : undefined,
    }),
    holdsSecret: () => JSON.stringify(record ?? {}).includes(SECRET),
  };
}
