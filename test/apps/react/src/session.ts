import { courier, createClient, createSession, endpoints, indexedDbStorage } from "tokenkeep";
import script from "tokenkeep/courier-worker.js?url";

export const session = createSession<Record<string, unknown>, { name: string }>({
  provider: endpoints({ login: "/auth/login", refresh: "/auth/refresh", logout: "/auth/logout" }),
  storage: indexedDbStorage(),
  courier: courier({ script }),
});
export const api = createClient({ session, baseURL: "/api" });

// A hot reload runs this module again: close the session of the run before.
if (import.meta.hot?.data) {
  import.meta.hot.data.session?.close();
  import.meta.hot.data.session = session;
}
