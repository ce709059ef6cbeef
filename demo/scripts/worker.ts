import { setTimeout as sleep } from "node:timers/promises";
import { createClient, createSession, endpoints } from "tokenkeep";
import { fileStorage } from "tokenkeep/node";
import { DEMO_PASSWORD } from "../server/api.js";

const [name, baseURL, tokenFile = ""] = process.argv.slice(2);
const session = createSession({
  provider: endpoints({ login: `${baseURL}/auth/login`, refresh: `${baseURL}/auth/refresh` }),
  storage: fileStorage(tokenFile),
  credentials: { username: "ada", password: DEMO_PASSWORD },
});
const api = createClient({ session, baseURL });

const renewals = { own: 0, shared: 0 };
session.on("refresh", ({ remote }) => renewals[remote ? "shared" : "own"]++);

const CALLS = 100;
for (let call = 0; call < CALLS; call++) {
  await api("/api/me");
  await sleep(50);
}
console.log(
  `${name}: ${CALLS} calls, renewed ${renewals.own}, took ${renewals.shared} from others`,
);
