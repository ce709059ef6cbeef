import { attachSession } from "../../../dist/axios/index.js";
import { createSession, indexedDbStorage, oauth2 } from "../../../dist/index.js";
import axios from "../../../node_modules/axios/index.js";
import { compete } from "./page.js";

const session = createSession({
  provider: oauth2({ tokenEndpoint: "/oauth/token", clientId: "app" }),
  storage: indexedDbStorage(),
});
const http = axios.create();
attachSession(http, { session });
await session.getTokens();
compete({
  login: () => session.login({ username: "a", password: "b" }),
  call: (path) => http.get(path),
});
