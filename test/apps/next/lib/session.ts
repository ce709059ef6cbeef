import { courier, createClient, createSession, endpoints, indexedDbStorage } from "tokenkeep";

export const session = createSession({
  provider: endpoints({ login: "/auth/login", refresh: "/auth/refresh" }),
  storage: indexedDbStorage(),
  // Keeps the login when the page reloads during a refresh.
  // Copy node_modules/tokenkeep/dist/courier-worker.js to public/.
  courier: courier({ script: "/courier-worker.js" }),
});
export const api = createClient({ session });

session.on("login-required", ({ reason }) => console.log("Show the login form:", reason));

export async function logIn(username: string, password: string) {
  await session.login({ username, password });
  console.log(await api("/api/me"));
}
