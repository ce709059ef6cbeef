import { SECRET } from "../support/authority.js";
import { logoutRequestsOf } from "./referee/logout-ends.js";
import {
  FAULT_REPLIES,
  ONLY_FOR_REFRESH,
  tokenResponse,
  toResponse,
  WRONG_PASSWORD,
} from "./replies.js";

export const ORIGIN = "http://api.test";
export const OWN_CREDENTIALS = { username: "alice", password: `own-${SECRET}` };

const isRefresh = ({ kind }) => kind === "refresh" || kind === "logoutRefresh";

/** The two `fetch` functions of an instance or a worker: for token requests, and for calls. */
export function createNetwork({ clock, faults, backend, history, setup }, instance) {
  /** A refresh belongs to a logout if the server has just rejected this instance's logout. */
  function kindOfRefresh(pair) {
    const last = logoutRequestsOf(history, instance, pair.login).at(-1);
    const isRetry = last?.kind === "logoutRefresh";
    return last?.verdict === "expired" || isRetry ? "logoutRefresh" : "refresh";
  }

  function describe(url, { body, headers }) {
    const fields = JSON.parse(typeof body === "string" ? body : Buffer.from(body));
    const path = url.slice(ORIGIN.length);
    if (path === "/logout") {
      const secret = headers.get("authorization").slice("Bearer ".length);
      return { kind: "logout", secret, pair: backend.pairOf(secret) };
    }
    if (path === "/refresh") {
      const secret = fields.refresh_token;
      const pair = backend.pairOf(secret);
      const kind = kindOfRefresh(pair);
      return { kind, secret, pair, hasCourier: !!setup.isBrowser && kind === "refresh" };
    }
    const { username: user, password: secret } = fields;
    if (secret === OWN_CREDENTIALS.password) return { kind: "automaticLogin", secret, user };
    return { kind: "login", secret, user, act: history.acts.find((it) => it.password === secret) };
  }

  function answer(request) {
    const { kind, pair, user, act } = request;
    for (const [fault, replies] of Object.entries(FAULT_REPLIES)) {
      const applies =
        faults.isOn(fault) && (!ONLY_FOR_REFRESH.includes(fault) || isRefresh(request));
      if (applies) return replies[faults.variantOf(fault) % replies.length];
    }
    if (isRefresh(request)) return backend.refresh(pair);
    if (kind === "logout") return backend.logOut(pair);
    if (kind === "automaticLogin" && faults.isOn("passwordRejected")) return WRONG_PASSWORD;
    return tokenResponse(backend.logIn(user, act ?? request));
  }

  const tokenFetch = (url, init) =>
    new Promise((resolve, reject) => {
      const { signal, message } = init;
      signal.throwIfAborted();
      const request = history.requestSent({ sender: instance, message, ...describe(url, init) });
      const drop = () => {
        history.connectionDropped(request);
        reject(new TypeError(`Reset while sending ${request.secret}`));
      };
      signal.addEventListener("abort", () => {
        history.requestAborted(request, { isTimeout: signal.reason?.name === "TimeoutError" });
        reject(signal.reason);
      });

      clock.after(clock.latency(), undefined, () => {
        if (faults.isOn("serverSilent")) return;
        if (faults.isOn("offline")) return clock.after(clock.latency(), instance, drop);
        const reply = answer(request);
        history.requestAnswered(request, reply);
        if (faults.isOn("repliesLost")) return clock.after(clock.latency(), instance, drop);
        clock.after(clock.latency(), instance, () => {
          history.replyArrived(request, { isWanted: !signal.aborted });
          resolve(toResponse(reply, request.secret));
        });
      });
    });

  const apiFetch = (url, { headers, signal }) =>
    new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      signal?.addEventListener("abort", () => reject(signal.reason));
      const call = history.asks[Number(`${url}`.split("/").at(-1))];
      const pair = backend.pairOf(headers.get("authorization")?.slice("Bearer ".length));
      history.callSent(call, pair);
      clock.after(clock.latency(), undefined, () => {
        const status = pair && backend.accepts(pair) ? 200 : 401;
        if (status === 401) history.rejectedPairs.add(pair);
        clock.after(clock.latency(), instance, () => resolve(new Response(null, { status })));
      });
    });

  return { tokenFetch, apiFetch };
}
