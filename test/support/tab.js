// A realm in a tab or a worker, driven by `openTab`.
import { createClient, createSession, endpoints, indexedDbStorage, webStorage } from "tokenkeep";
import { driveStorage } from "./storage-driver.js";

const hints = [];
const { postMessage } = BroadcastChannel.prototype;
BroadcastChannel.prototype.postMessage = function (message) {
  hints.push([this.name, message]);
  postMessage.call(this, message);
};

const describe = ({ message, code, reason, stack }) => ({ message, code, reason, stack });
const events = [];
let session;
let api;

const commands = {
  start(config) {
    const storage = { indexedDbStorage, webStorage }[config.storage]();
    const provider = endpoints({ ...config.urls, ...config.endpoints });
    session = createSession({ provider, storage, ...config.session });
    api = createClient({ session, baseURL: config.url, ...config.client });
    for (const type of ["login", "refresh", "logout", "login-required", "error"]) {
      session.on(type, ({ error, ...rest }) =>
        events.push({ type, ...rest, ...(error && describe(error)) }),
      );
    }
    Object.assign(commands, driveStorage(storage));
    Object.assign(globalThis, { session, api });
    return session.getTokens().then(() => undefined);
  },
  /** Starts the calls at a set time, so that all tabs do so together. */
  async calls(count = 1, at = 0, path = "/me") {
    if (at > Date.now()) await new Promise((resolve) => setTimeout(resolve, at - Date.now()));
    const call = () => api(path).then(({ user }) => user, describe);
    return Promise.all(Array.from({ length: count }, call));
  },
  session: (method, ...args) => session[method](...args),
  status: () => session.getState().status,
  events: (type) => events.filter((event) => event.type === type),
  observed: () => JSON.stringify({ events, hints }),
};

globalThis.ask = (command, ...args) => commands[command](...args);
if (!globalThis.document) {
  globalThis.onmessage = async ({ data }) => globalThis.postMessage(await globalThis.ask(...data));
}
