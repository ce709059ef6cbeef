import { createClient, createSession, indexedDbStorage, oauth2 } from "last-release";
import { compete } from "./page.js";

const session = createSession({
  provider: oauth2({ tokenEndpoint: "/oauth/token", clientId: "app" }),
  storage: indexedDbStorage(),
});
await session.getTokens();
compete({
  login: () => session.login({ username: "a", password: "b" }),
  call: createClient({ session }),
});
