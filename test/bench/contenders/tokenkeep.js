import {
  courier,
  createClient,
  createSession,
  indexedDbStorage,
  oauth2,
  webStorage,
} from "../../../dist/index.js";
import { compete } from "./page.js";

const session = createSession({
  provider: oauth2({ tokenEndpoint: "/oauth/token", clientId: "app" }),
  storage: location.pathname === "/localStorage" ? webStorage() : indexedDbStorage(),
  courier: location.pathname === "/courier" ? courier({ script: "/courier-worker.js" }) : undefined,
});
await session.getTokens();
compete({
  login: () => session.login({ username: "a", password: "b" }),
  call: createClient({ session }),
});
