// All that an app needs of tokenkeep. The rest of the demo is its user interface.
import {
  createClient,
  createSession,
  endpoints,
  indexedDbStorage,
  memoryStorage,
  webStorage,
} from "tokenkeep";

const STORAGES = { indexedDB: indexedDbStorage, localStorage: webStorage, memory: memoryStorage };
const chosen = new URLSearchParams(location.search).get("storage") ?? "";
export const storageName = Object.hasOwn(STORAGES, chosen)
  ? (chosen as keyof typeof STORAGES)
  : "indexedDB";

export const session = createSession({
  provider: endpoints({ login: "/auth/login", refresh: "/auth/refresh", logout: "/auth/logout" }),
  storage: STORAGES[storageName](),
});

export const api = createClient({ session, whenLoginRequired: "wait" });
