import type { StoredRecord, TokenStorage } from "./contract.js";

/** Keeps tokens for the life of this tab or process. Only sessions given the same instance share them. */
export function memoryStorage(): TokenStorage {
  let record: StoredRecord | undefined;
  const watchers = new Set<{ onChange(): void }>();
  return {
    read: async () => record,
    async update(change) {
      const next = change(record);
      if (next && next !== record) {
        record = next;
        for (const watcher of watchers) watcher.onChange();
      }
      return record;
    },
    watch(onChange) {
      const watcher = { onChange };
      watchers.add(watcher);
      return () => void watchers.delete(watcher);
    },
    traits: { isVolatile: true },
  };
}
