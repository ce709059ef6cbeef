// All that an app needs of tokenkeep. The rest of the demo is its user interface.
import {
  courier,
  createClient,
  createSession,
  endpoints,
  indexedDbStorage,
  memoryStorage,
  webStorage,
} from "tokenkeep";
import script from "tokenkeep/courier-worker.js?url";

const STORAGES = { indexedDB: indexedDbStorage, localStorage: webStorage, memory: memoryStorage };
const choices = new URLSearchParams(location.search);
export const hasCourier = choices.get("courier") !== "off";
const chosen = choices.get("storage") ?? "";
export const storageName = Object.hasOwn(STORAGES, chosen)
  ? (chosen as keyof typeof STORAGES)
  : "indexedDB";

export const session = createSession({
  provider: endpoints({ login: "/auth/login", refresh: "/auth/refresh", logout: "/auth/logout" }),
  storage: STORAGES[storageName](),
  courier: hasCourier ? courier({ script }) : undefined,
});

export const api = createClient({ session, whenLoginRequired: "wait" });
