// An instance in a tab or a worker, driven by `openTab`.
import {
  courier,
  createClient,
  createSession,
  endpoints,
  indexedDbStorage,
  memoryStorage,
  webStorage,
} from "tokenkeep";
import { extendShortTimeouts, readOriginStorage } from "./in-page.js";
import { driveStorage } from "./storage-driver.js";

const notifications = [];
const { postMessage } = BroadcastChannel.prototype;
BroadcastChannel.prototype.postMessage = function (message) {
  notifications.push([this.name, message]);
  postMessage.call(this, message);
};

const describe = ({ message, code, reason, stack }) => ({ message, code, reason, stack });
const events = [];
const statuses = [];
const logs = [];
let session;
let api;

/** `"script"`, `"no file"`, or a URL. */
function courierFor(choice) {
  if (choice === "no file") return courier();
  return choice && courier({ script: choice === "script" ? "/courier-worker.js" : choice });
}

const twoSteps =
  (url) =>
  async ({ refresh_token }, { fetch }) => {
    const { nonce } = await (await fetch(`${url}/nonce`)).json();
    const body = new URLSearchParams({ refresh_token, nonce });
    const send = () => fetch(new Request(`${url}/refresh`, { method: "POST", body }));
    const response = await send();
    return response.status === 419 ? send() : response;
  };

/** Tests replace `Date.now`, and tabs that call together need the real time. */
const realNow = Date.now;

const commands = {
  stored: readOriginStorage,
  statuses: () => statuses,
  logs: () => logs,
  loaded: () => session.getTokens().then(() => undefined),
  start(config) {
    if (config.longTimeouts) extendShortTimeouts();
    const storage = { indexedDbStorage, memoryStorage, webStorage }[config.storage]({
      key: config.key,
    });
    // `null` takes a route away, since `undefined` does not survive the way here.
    const routes = Object.entries({ ...config.urls, ...config.endpoints }).filter(([, it]) => it);
    const provider = endpoints(Object.fromEntries(routes));
    if (config.provider === "two steps") provider.refresh = twoSteps(config.url);
    session = createSession({
      provider,
      storage,
      logger: { debug: (line) => logs.push(line) },
      courier: courierFor(config.courier),
      ...config.session,
    });
    session.subscribe(({ status }) => statuses.push(status));
    api = createClient({ session, baseURL: config.url, ...config.client });
    for (const type of ["login", "refresh", "logout", "login-required", "error"]) {
      session.on(type, ({ error, ...rest }) =>
        events.push({ type, ...rest, ...(error && describe(error)) }),
      );
    }
    Object.assign(commands, driveStorage(storage));
    Object.assign(globalThis, { session, api });
    return commands.loaded();
  },
  /** Starts the calls at a set time, so that all tabs do so together. */
  async calls(count = 1, at = 0, path = "/me") {
    if (at > realNow()) await new Promise((resolve) => setTimeout(resolve, at - realNow()));
    const call = () => api(path).then(({ user }) => user, describe);
    return Promise.all(Array.from({ length: count }, call));
  },
  session: (method, ...args) => session[method](...args),
  status: () => session.getState().status,
  events: (type) => events.filter((event) => event.type === type),
  observed: () => JSON.stringify({ events, notifications, logs }),
};

globalThis.ask = (command, ...args) => commands[command](...args);
if (globalThis.config) commands.start(globalThis.config);
if (!globalThis.document) {
  globalThis.onmessage = async ({ data }) => globalThis.postMessage(await globalThis.ask(...data));
}
