// Functions that run in a page. Each stands alone, because a test may send it there as text.

/** Resolves to everything that this origin has stored, as text. */
export async function readOriginStorage() {
  const resultOf = (request) =>
    new Promise((resolve, reject) => {
      request.onsuccess = () => resolve(request.result);
      request.onerror = () => reject(request.error);
    });
  const contents = [{ ...localStorage }, { ...sessionStorage }];
  for (const { name } of await indexedDB.databases()) {
    const database = await resultOf(indexedDB.open(name));
    for (const store of database.objectStoreNames) {
      contents.push(await resultOf(database.transaction(store).objectStore(store).getAll()));
    }
    database.close();
  }
  return JSON.stringify(contents, (_key, value) =>
    value instanceof ArrayBuffer ? new TextDecoder().decode(value) : value,
  );
}

/**
 * Makes each timer of 1 to 3 s take ten times as long. That is how long the package waits for its
 * worker, for IndexedDB and for a logout before it goes on without them, and a busy machine can be
 * slower than that. A test that is about something else must not take those paths by accident.
 */
export function extendShortTimeouts() {
  const original = globalThis.setTimeout;
  globalThis.setTimeout = (callback, ms, ...args) =>
    original(callback, ms >= 1000 && ms <= 3000 ? 10 * ms : ms, ...args);
}

/** Sets `Date.now()` to `time`, where it stays until the next call. Timers run as usual. */
export function stopClockAt(time) {
  Date.now = () => time;
}

/** Resolves when the origin has an active service worker. Until then, a page sends its own refresh. */
export async function untilWorkerIsActive() {
  for (;;) {
    const registrations = await navigator.serviceWorker.getRegistrations();
    if (registrations.some(({ active }) => active)) return;
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}
