// All that an app needs of tokenkeep. The rest of the demo is its user interface.
import {
  courier,
  createClient,
  createSession,
  endpoints,
  indexedDbStorage,
  memoryStorage,
  type Provider,
  webStorage,
} from "tokenkeep";
import script from "tokenkeep/courier-worker.js?url";
import { oidc } from "tokenkeep/oidc";

const STORAGES = { indexedDB: indexedDbStorage, localStorage: webStorage, memory: memoryStorage };
const choices = new URLSearchParams(location.search);
export const hasCourier = choices.get("courier") !== "off";
const chosen = choices.get("storage") ?? "";
export const storageName = Object.hasOwn(STORAGES, chosen)
  ? (chosen as keyof typeof STORAGES)
  : "indexedDB";

const byForm = endpoints({
  login: "/auth/login",
  refresh: "/auth/refresh",
  logout: "/auth/logout",
});
const byProvider: Provider = oidc({
  issuer: `${location.origin}/auth/provider`,
  clientId: "demo",
  redirectUri: `/?storage=${storageName}&courier=${hasCourier ? "on" : "off"}`,
});

/** Most apps have one of the two. An ID token shows which of them a login came from. */
const provider: Provider = {
  ...byProvider,
  login: (given, context) => ("password" in given ? byForm : byProvider).login?.(given, context),
  refresh: (tokens, context) => (tokens.id_token ? byProvider : byForm).refresh?.(tokens, context),
  logout: (tokens, context) => (tokens.id_token ? byProvider : byForm).logout?.(tokens, context),
};

export const session = createSession({
  provider,
  storage: STORAGES[storageName](),
  courier: hasCourier ? courier({ script }) : undefined,
});

export const api = createClient({ session, whenLoginRequired: "wait" });
