import { SECRET } from "../../support/authority.js";
import { createQueue } from "./queue.js";

const decode = (_name, value) =>
  value instanceof ArrayBuffer ? Buffer.from(value).toString() : value;

/**
 * As much of IndexedDB as the library uses. Each database has one object store. A transaction does
 * all its work in one event, so it is atomic, and its `complete` event comes later.
 */
export function createIndexedDb(clock) {
  const databases = new Map();
  const queues = new Map();

  function later(run) {
    const instance = clock.instance();
    if (!queues.has(instance)) queues.set(instance, createQueue(clock));
    queues.get(instance)(instance, run);
  }

  function startTransaction(rows) {
    const waiting = [];
    let schedule = (run) => waiting.push(run);

    function request(operation) {
      const pending = {};
      schedule(() => {
        pending.result = operation();
        pending.onsuccess?.();
      });
      return pending;
    }

    // A key may be an array, which a `Map` would compare by identity.
    const idOf = JSON.stringify;
    const keysUpTo = (field, upper) =>
      [...rows.values()].filter(({ value }) => value[field] <= upper).map(({ key }) => key);
    const transaction = { objectStore: () => store, commit() {} };
    const store = {
      transaction,
      get: (key) => request(() => rows.get(idOf(key))?.value),
      put: (value, key) => request(() => rows.set(idOf(key), { key, value })),
      delete: (key) => request(() => rows.delete(idOf(key))),
      index: (field) => ({ getAllKeys: ({ upper }) => request(() => keysUpTo(field, upper)) }),
    };

    later(() => {
      schedule = queueMicrotask;
      for (const run of waiting) queueMicrotask(run);
      later(() => transaction.oncomplete?.());
    });
    return transaction;
  }

  function open(name) {
    if (!databases.has(name)) databases.set(name, new Map());
    const result = { transaction: () => startTransaction(databases.get(name)), close() {} };
    const opening = { result };
    queueMicrotask(() => opening.onsuccess());
    return opening;
  }

  const everyRow = () => [...databases.values()].map((rows) => [...rows.values()]);
  return {
    indexedDB: { open },
    IDBKeyRange: { upperBound: (upper) => ({ upper }) },
    holdsSecret: () => JSON.stringify(everyRow(), decode).includes(SECRET),
  };
}
