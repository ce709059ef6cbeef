import { get, promisifyRequest, type UseStore, update } from "idb-keyval";
import type { Access } from "./browser.js";
import type { StoredRecord } from "./contract.js";

export const DATABASE = "tokenkeep";
export const STORE = "records";

/**
 * One key in IndexedDB. idb-keyval's own `createStore` neither asks for durability, nor recovers
 * from a dead connection, nor lets go when the database is being deleted.
 */
export async function openDatabase(
  key: IDBValidKey,
  durability: IDBTransactionDurability,
  onLost: () => void,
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

  let database = await connect().catch(connect);
  const store: UseStore = async (mode, use) => {
    const run = async () =>
      use(database.transaction(STORE, mode, { durability }).objectStore(STORE));
    return run().catch(async (thrown) => {
      // Any other error is the caller's own, thrown from inside the transaction.
      if (!(thrown instanceof DOMException) && thrown !== null) throw thrown;
      database.close();
      database = await connect();
      return run();
    });
  };

  return {
    read: () => get(key, store),
    async update(change) {
      let record: StoredRecord | undefined;
      const unchanged = {};
      await update<StoredRecord | undefined>(
        key,
        (current) => {
          record = change(current) ?? current;
          // idb-keyval would write the same value again, and wait for the disk.
          if (record === current) throw unchanged;
          return record;
        },
        store,
      ).catch((thrown) => {
        if (thrown !== unchanged) throw thrown;
      });
      return record;
    },
  };
}
