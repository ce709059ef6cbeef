/** The operations of the storage contract, for whichever realm this runs in. */
export function driveStorage(storage) {
  let hints = 0;
  storage.watch(() => hints++);
  return {
    read: () => storage.read(),
    write: (record) => storage.update(() => record ?? undefined),
    hints: async () => hints,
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

/** The same operations, sent through `ask(command, ...args)` to another realm. */
export function remoteStorage(ask) {
  const operations = ["read", "write", "hints", "fail", "count"];
  return Object.fromEntries(operations.map((name) => [name, (...args) => ask(name, ...args)]));
}
