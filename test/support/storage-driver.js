/** The operations of the storage contract, for whichever instance this runs in. */
export function driveStorage(storage) {
  let notifications = 0;
  storage.watch(() => notifications++);
  return {
    read: () => storage.read(),
    write: (record) => storage.update(() => record ?? undefined),
    notifications: async () => notifications,
    fail: () =>
      storage
        .update(() => {
          throw new Error("on purpose");
        })
        .catch((error) => error.message),
    async count(additions, padding = 0) {
      const pad = "x".repeat(padding);
      for (let i = 0; i < additions; i++) {
        await storage.update((record) => ({ count: (record?.count ?? 0) + 1, pad }));
      }
    },
  };
}

/** The same operations, sent through `ask(command, ...args)` to another instance. */
export function remoteStorage(ask) {
  const operations = ["read", "write", "notifications", "fail", "count"];
  return Object.fromEntries(operations.map((name) => [name, (...args) => ask(name, ...args)]));
}
