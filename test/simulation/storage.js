import { shiftClock } from "../../dist/record/state.js";
import { SECRET } from "../support/authority.js";

/** One record for all realms. The history learns of each operation, and nothing of its content. */
export function createStorage({ clock, faults, history }, { clocks, hasPresence }) {
  const watchers = new Map();
  const announced = [];
  let record;

  /** With "shifted" clocks, instants are stored on the storage's own clock, as in Redis. */
  const shift = (content, ms) =>
    content && clocks === "shifted" ? shiftClock(content, ms) : content;

  function apply(realm, change) {
    const current = shift(record, realm.skew);
    const next = change?.(current) ?? current;
    if (next === current) return current;
    record = shift(next, -realm.skew);
    if (!faults.isOn("hintsLost")) {
      for (const [watcher, onHint] of watchers) clock.after(clock.latency(), watcher, onHint);
    }
    return next;
  }

  const operate = (realm, change) =>
    new Promise((resolve, reject) => {
      const operation = history.storageAsked(realm, { isUpdate: !!change });
      clock.after(clock.latency(), realm, () => {
        if (faults.isOn("storageDown")) {
          history.storageFailed(operation);
          return reject(new Error("The storage is down"));
        }
        const result = apply(realm, change);
        history.storageActed(operation);
        clock.after(clock.latency(), realm, () => {
          history.storageAnswered(operation);
          resolve(result);
        });
      });
    });

  const presenceOf = (realm) => ({
    announce: async () => `${announced.push(realm) - 1}`,
    isGone: async (name) => announced[name].isDead,
  });

  return {
    adapterFor: (realm) => ({
      read: () => operate(realm),
      update: (change) => operate(realm, change),
      watch(onHint) {
        watchers.set(realm, () => onHint());
        return () => watchers.delete(realm);
      },
      presence: hasPresence ? presenceOf(realm) : undefined,
    }),
    holdsSecret: () => JSON.stringify(record ?? {}).includes(SECRET),
  };
}
