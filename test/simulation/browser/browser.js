import { ORIGIN } from "../network.js";
import { createChannels } from "./channels.js";
import { createCookies } from "./cookies.js";
import { createIndexedDb } from "./indexed-db.js";
import { createLocks } from "./locks.js";
import { createWorkers } from "./workers.js";

/** Makes every instance a page of one browser. `parts.fetchFor` gives a worker its `fetch`. */
export function createBrowser(parts) {
  const { clock } = parts;
  const locks = createLocks(clock);
  const cookies = createCookies();
  const workers = createWorkers(parts);
  const { holdsSecret, ...indexedDb } = createIndexedDb(clock);

  return {
    globals: {
      ...indexedDb,
      ...createChannels(clock),
      ...workers.globals,
      document: cookies.document,
      location: new URL(ORIGIN),
      navigator: { locks, serviceWorker: workers.serviceWorker },
      fetch: (url, init) => clock.instance().fetch(url, init),
    },
    cookies,
    holdsSecret,
    pageClosed: locks.dropDead,
    /** Ends the workers and the session cookies, and keeps IndexedDB. The caller ends the pages. */
    restart() {
      workers.killAll();
      locks.dropDead();
      cookies.endSession();
    },
  };
}
