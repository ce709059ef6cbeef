import { courier, createClient, createSession, endpoints, indexedDbStorage } from "tokenkeep";
import script from "tokenkeep/courier-worker.js?url";

export default defineNuxtPlugin(() => {
  const session = createSession<Record<string, string>, { name: string }>({
    provider: endpoints({ login: "/auth/login", refresh: "/auth/refresh" }),
    storage: indexedDbStorage(),
    courier: courier({ script }),
  });
  // The type of Nuxt's $fetch knows your server's routes, so useFetch needs this cast.
  const api = createClient({ session, baseURL: "/api" }) as typeof $fetch;
  return { provide: { session, api } };
});
