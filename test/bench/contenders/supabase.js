import { AuthClient, navigatorLock } from "@supabase/auth-js";
import { bearer, body, compete } from "./page.js";

const lock = location.pathname === "/lock" ? navigatorLock : undefined;
const auth = new AuthClient({ url: `${location.origin}/oauth`, lock });
await auth.initialize();

compete({
  login: () => auth.signInWithPassword({ email: "a@example.com", password: "b" }),
  call: async (path) =>
    body(fetch(path, bearer((await auth.getSession()).data.session.access_token))),
});
