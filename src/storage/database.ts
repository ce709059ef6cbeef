import { promisifyRequest, type UseStore } from "idb-keyval";
import type { Access } from "./browser.js";
import type { StoredRecord } from "./contract.js";
import { withResult } from "./transaction.js";

export const DATABASE = "tokenkeep";
export const STORE = "records";

/**
 * One key in IndexedDB. idb-keyval's own `createStore` neither asks for durability, nor recovers
 * from a closed connection, nor lets go when the database is being deleted.
 */
export async function openDatabase(
  key: IDBValidKey,
  durability: IDBTransactionDurability,
  onLost: () => void,
  onWrite?: () => void,
): Promise<Access> {
  async function connect(): Promise<IDBDatabase> {
    const request = indexedDB.open(DATABASE);
    request.onupgradeneeded = () => request.result.createObjectStore(STORE);
    const opened = await promisifyRequest(request);
    opened.onclose = opened.onversionchange = () => {
      opened.close();
      onLost();
    };
    return opened;
  }

  // While the site's data is being cleared, the browser also aborts a connection that is opening.
  const open = () => connect().catch(connect);
  let database = await open();
  const store: UseStore = async (mode, use) => {
    const run = async () => {
      const transaction = database.transaction(STORE, mode, { durability });
      const result = use(transaction.objectStore(STORE));
      // Or it would stay open until this tab sees the answer, and a frozen tab would block writers.
      if (mode === "readonly") transaction.commit?.();
      return result;
    };
    return run().catch(async (thrown) => {
      // Any other error is the caller's own, thrown from inside the transaction.
      if (!(thrown instanceof DOMException) && thrown !== null) throw thrown;
      database.close();
      database = await open();
      return run();
    });
  };

  return {
    // Not idb-keyval's `get`, which would add its default database to every bundle.
    read: () => store("readonly", (records) => promisifyRequest(records.get(key))),
    // Not idb-keyval's `update`, which writes an unchanged value again and waits for the disk.
    update: (change) =>
      store("readwrite", (records) =>
        withResult(records.get(key), async (current: StoredRecord | undefined) => {
          const record = change(current) ?? current;
          if (record === current) return record;
          records.put(record, key);
          // Left to itself, it commits a round trip later, and every other tab waits for that.
          records.transaction.commit?.();
          // A read that this prompts queues behind the transaction, and so sees the write.
          onWrite?.();
          await promisifyRequest(records.transaction);
          return record;
        }),
      ),
  };
}
