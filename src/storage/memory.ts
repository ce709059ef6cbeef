import type { StoredRecord, TokenStorage } from "./contract.js";
import { storageTraits } from "./traits.js";

/** Keeps tokens for the life of this realm. Only sessions given the same instance share them. */
export function memoryStorage(): TokenStorage {
  let record: StoredRecord | undefined;
  const watchers = new Set<{ onHint(): void }>();
  const storage: TokenStorage = {
    read: async () => record,
    async update(change) {
      const next = change(record);
      if (next && next !== record) {
        record = next;
        for (const watcher of watchers) watcher.onHint();
      }
      return record;
    },
    watch(onHint) {
      const watcher = { onHint };
      watchers.add(watcher);
      return () => void watchers.delete(watcher);
    },
  };
  return storageTraits.attach(storage, { isVolatile: true });
}
