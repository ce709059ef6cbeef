import { SECRET } from "../support/authority.js";
import { noticesOf } from "./referee/logout-ends.js";
import { granting, ONLY_FOR_REFRESH, STAND_INS, toResponse, WRONG_PASSWORD } from "./replies.js";

export const ORIGIN = "http://api.test";
export const OWN_CREDENTIALS = { username: "alice", password: `own-${SECRET}` };

const isRefresh = ({ kind }) => kind === "refresh" || kind === "logoutRefresh";

/** The two `fetch` functions of a realm or a worker: for token requests, and for calls. */
export function createNetwork({ clock, faults, backend, history, setup }, realm) {
  /** A refresh is for a logout's sake if the server has just turned down this realm's logout. */
  function kindOfRefresh(grant) {
    const last = noticesOf(history, realm, grant.login).at(-1);
    const isRetry = last?.kind === "logoutRefresh";
    return last?.verdict === "expired" || isRetry ? "logoutRefresh" : "refresh";
  }

  function describe(url, { body, headers }) {
    const fields = JSON.parse(typeof body === "string" ? body : Buffer.from(body));
    const path = url.slice(ORIGIN.length);
    if (path === "/logout") {
      const secret = headers.get("authorization").slice("Bearer ".length);
      return { kind: "logout", secret, grant: backend.grantOf(secret) };
    }
    if (path === "/refresh") {
      const secret = fields.refresh_token;
      const grant = backend.grantOf(secret);
      const kind = kindOfRefresh(grant);
      return { kind, secret, grant, isCarried: !!setup.isBrowser && kind === "refresh" };
    }
    const { username: user, password: secret } = fields;
    if (secret === OWN_CREDENTIALS.password) return { kind: "ownLogin", secret, user };
    return { kind: "login", secret, user, act: history.acts.find((it) => it.password === secret) };
  }

  function answer(request) {
    const { kind, grant, user, act } = request;
    for (const [fault, replies] of Object.entries(STAND_INS)) {
      const applies =
        faults.isOn(fault) && (!ONLY_FOR_REFRESH.includes(fault) || isRefresh(request));
      if (applies) return replies[faults.variantOf(fault) % replies.length];
    }
    if (isRefresh(request)) return backend.refresh(grant);
    if (kind === "logout") return backend.logOut(grant);
    if (kind === "ownLogin" && faults.isOn("passwordRefused")) return WRONG_PASSWORD;
    return granting(backend.logIn(user, act ?? request));
  }

  const tokenFetch = (url, init) =>
    new Promise((resolve, reject) => {
      const { signal, errand } = init;
      signal.throwIfAborted();
      const request = history.requestSent({ sender: realm, errand, ...describe(url, init) });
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
        if (faults.isOn("offline")) return clock.after(clock.latency(), realm, drop);
        const reply = answer(request);
        history.requestAnswered(request, reply);
        if (faults.isOn("repliesLost")) return clock.after(clock.latency(), realm, drop);
        clock.after(clock.latency(), realm, () => {
          history.replyHeard(request, { isWanted: !signal.aborted });
          resolve(toResponse(reply, request.secret));
        });
      });
    });

  const apiFetch = (url, { headers, signal }) =>
    new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      signal?.addEventListener("abort", () => reject(signal.reason));
      const call = history.asks[Number(`${url}`.split("/").at(-1))];
      const grant = backend.grantOf(headers.get("authorization")?.slice("Bearer ".length));
      history.callSent(call, grant);
      clock.after(clock.latency(), undefined, () => {
        const status = grant && backend.accepts(grant) ? 200 : 401;
        if (status === 401) history.turnedDown.add(grant);
        clock.after(clock.latency(), realm, () => resolve(new Response(null, { status })));
      });
    });

  return { tokenFetch, apiFetch };
}
