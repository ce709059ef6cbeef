import { createBackend } from "../backend.js";
import { createBrowser } from "../browser/browser.js";
import { createFaults } from "../faults.js";
import { createReferee } from "../referee/referee.js";
import { createScheduler } from "../scheduler.js";
import { createStorage } from "../storage.js";
import { createWaits } from "../waits.js";
import { createHistory } from "./history.js";
import { startInstance } from "./instance.js";
import { createFetch } from "./network.js";
import { RULES } from "./rules.js";
import { createServer } from "./server.js";
import { inBrowser } from "./traits.js";

/** Puts the parts together for one mix. The clock's `install()` must come before anything runs. */
export function createWorld({ mix, life, dialect }, rolls) {
  const clock = createScheduler(rolls, () => referee.throwIfBroken());
  const history = createHistory(clock, (...entry) => referee.notify(...entry));
  const faults = createFaults(clock);
  const backend = createBackend(clock, { life, dialect, hasJwts: mix.jwts });
  const server = createServer(backend, mix);
  const storage = createStorage({ clock, faults }, { hasPresence: true });
  const fetchFor = (worker) => createFetch(world, worker);
  const browser = inBrowser(mix) ? createBrowser({ clock, faults, history, fetchFor }) : undefined;
  const referee = createReferee(RULES, { clock, history, mix });

  const world = {
    ...{ mix, clock, history, faults, backend, server, storage, browser },
    ...createWaits(clock, referee),
    instances: [],
    everyInstance: [],
    start() {
      const instance = startInstance(world);
      world.instances.push(instance);
      world.everyInstance.push(instance);
      return instance;
    },
    kill(instance) {
      instance.isDead = true;
      history.instanceDied(instance);
      browser?.pageClosed();
      world.instances.splice(world.instances.indexOf(instance), 1);
    },
    killAll() {
      for (const instance of [...world.instances]) world.kill(instance);
    },
    restartBrowser() {
      world.killAll();
      history.browserClosed();
      browser.restart();
      history.changeEnded(history.changeBegan({ kind: "restart" }), true);
    },
    /** The user logs in on a page that the server renders. The next page calls `refresh()`. */
    logInByForm(user) {
      const change = history.changeBegan({ kind: "formLogin", user });
      browser.cookies.set(server.logInByForm(user, change).line);
      change.instance = world.start();
      return change.instance.refresh(change);
    },
  };
  return world;
}
