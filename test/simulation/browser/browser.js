import { ORIGIN } from "../network.js";
import { createChannels } from "./channels.js";
import { createIndexedDb } from "./indexed-db.js";
import { createLocks } from "./locks.js";
import { startWorker } from "./service-worker.js";

/** Makes every instance a page of one browser, which has what the courier needs. */
export function createBrowser(world) {
  const { clock, history } = world;
  const locks = createLocks(clock);
  const { holdsSecret, ...indexedDb } = createIndexedDb(clock);
  let worker = startWorker(world);

  const register = () =>
    new Promise((resolve) => clock.after(clock.latency(), clock.instance(), () => resolve(worker)));

  return {
    globals: {
      ...indexedDb,
      ...createChannels(clock),
      location: { href: `${ORIGIN}/` },
      navigator: { locks, serviceWorker: { register } },
      fetch: (url, init) => clock.instance().fetch(url, init),
    },
    holdsSecret,
    pageClosed: locks.dropDead,
    /** The pages are the caller's to end. IndexedDB stays. */
    restart() {
      worker.instance.isDead = true;
      history.instanceDied(worker.instance);
      locks.dropDead();
      worker = startWorker(world);
    },
  };
}
