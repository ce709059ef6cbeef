import { SECRET } from "../../support/authority.js";
import { createLine } from "./line.js";

const decode = (_name, value) =>
  value instanceof ArrayBuffer ? Buffer.from(value).toString() : value;

/**
 * As much of IndexedDB as the courier uses, with one object store. A transaction does all its work
 * in the event that opened its connection, so it is atomic. Word of its end comes later.
 */
export function createIndexedDb(clock) {
  const rows = new Map();
  const lines = new Map();

  function later(run) {
    const instance = clock.instance();
    if (!lines.has(instance)) lines.set(instance, createLine(clock));
    lines.get(instance)(instance, run);
  }

  function requestFor(result, schedule = queueMicrotask) {
    const request = { result };
    schedule(() => request.onsuccess());
    return request;
  }

  const store = {
    get: (key) => requestFor(rows.get(key)),
    put: (value, key) => rows.set(key, value),
    delete: (key) => rows.delete(key),
    index: (field) => ({
      getAllKeys: ({ upper }) =>
        requestFor([...rows.keys()].filter((key) => rows.get(key)[field] <= upper)),
    }),
  };

  const database = {
    transaction() {
      const transaction = { objectStore: () => store };
      later(() => transaction.oncomplete());
      return transaction;
    },
    close() {},
  };

  return {
    indexedDB: { open: () => requestFor(database, later) },
    IDBKeyRange: { upperBound: (upper) => ({ upper }) },
    holdsSecret: () => JSON.stringify([...rows], decode).includes(SECRET),
  };
}
