import { courier, createClient, createSession, endpoints, indexedDbStorage } from "tokenkeep";

export const session = createSession({
  provider: endpoints({ login: "/login", refresh: "/refresh" }),
  storage: indexedDbStorage(),
  courier: courier({ script: new URL("tokenkeep/courier-worker.js", import.meta.url) }),
});
export const api = createClient({ session });
