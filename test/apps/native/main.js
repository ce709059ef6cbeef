// Prints what an app would see, as one line of JSON.
import "./globals.js";
import AsyncStorage from "@react-native-async-storage/async-storage";
import axios from "axios";
import { createClient, createSession, endpoints, keyValueStorage, withToken } from "tokenkeep";
import { attachSession } from "tokenkeep/axios";
import { ALICE } from "../../support/authority.js";
import { server } from "./network.js";
import { api, session } from "./session.js";

const baseURL = "https://api.example.com";
const failureOf = (call) =>
  call.then(
    () => "no failure",
    (error) => error.code ?? error.cause?.name ?? error.name,
  );

function afterExpiry(call) {
  server.expire();
  return call();
}

async function main() {
  const missing = ["DOMException", "crypto", "BroadcastChannel", "location", "TextDecoder"];
  const seen = { present: missing.filter((name) => name in globalThis) };
  await session.login(ALICE);
  seen.name = session.getState().user.name;
  seen.parallel = await afterExpiry(() =>
    Promise.all([1, 2].map(async () => (await api("/me")).user)),
  );
  const paid = await afterExpiry(() => api.post("/pay", { body: { n: 1 }, idempotencyKey: true }));
  seen.post = [paid.body, paid.key.length > 20];
  seen.query = (
    await afterExpiry(() => api.create({ attach: { query: "token" } })("/me?a=b"))
  ).user;
  const byHand = (token) =>
    fetch(`${baseURL}/me`, { headers: { authorization: `Bearer ${token}` } });
  seen.withToken = (await afterExpiry(() => withToken(session, byHand))).status;

  const http = axios.create({ baseURL });
  attachSession(http, { session });
  seen.axios = (await afterExpiry(() => http.post("/pay", {}))).data.user;

  seen.timeout = await failureOf(api("/hang", { timeout: 20, retry: 0 }));
  const controller = new AbortController();
  const aborted = failureOf(api("/hang", { signal: controller.signal }));
  controller.abort();
  seen.abort = [
    await aborted,
    await failureOf(session.getAccessToken({ signal: controller.signal })),
  ];

  await session.close();
  const restart = (refresh, timeout) =>
    createSession({
      provider: endpoints({ refresh: baseURL + refresh }),
      storage: keyValueStorage(AsyncStorage),
      timeout,
    });
  const next = restart("/refresh");
  seen.restart = (await afterExpiry(() => createClient({ session: next, baseURL })("/me"))).user;
  await next.close();
  const unreachable = restart("/hang", 20);
  seen.outage = [await failureOf(unreachable.refresh()), unreachable.getState().status];
  await unreachable.logout();
  seen.afterLogout = await failureOf(unreachable.getAccessToken());
  await unreachable.close();
  return { ...seen, ...server.counts };
}

main()
  .then(JSON.stringify, (error) => error.stack)
  .then(globalThis.print);
