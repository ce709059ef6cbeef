import { SECRET } from "../support/authority.js";
import { granting, ONLY_FOR_REFRESH, STAND_INS, toResponse, WRONG_PASSWORD } from "./replies.js";

export const ORIGIN = "http://api.test";
export const OWN_CREDENTIALS = { username: "alice", password: `own-${SECRET}` };

/** The two `fetch` functions of a realm: for token requests, and for calls. */
export function createNetwork({ clock, faults, backend, history }, realm) {
  function describe(url, fields) {
    const path = new URL(url).pathname;
    if (path !== "/login") {
      const secret = fields.refresh_token;
      return { kind: path.slice(1), secret, grant: backend.grantOf(secret) };
    }
    const { username: user, password: secret } = fields;
    if (secret === OWN_CREDENTIALS.password) return { kind: "ownLogin", secret, user };
    return { kind: "login", secret, user, act: history.acts.find((it) => it.password === secret) };
  }

  function answer(request) {
    const { kind, grant, user, act } = request;
    for (const [fault, replies] of Object.entries(STAND_INS)) {
      const applies =
        faults.isOn(fault) && (!ONLY_FOR_REFRESH.includes(fault) || kind === "refresh");
      if (applies) return replies[faults.variantOf(fault) % replies.length];
    }
    if (kind === "refresh") return backend.refresh(grant);
    if (kind === "logout") return backend.logOut(grant);
    if (kind === "ownLogin" && faults.isOn("passwordRefused")) return WRONG_PASSWORD;
    return granting(backend.logIn(user, act ?? request));
  }

  const tokenFetch = (url, { body, signal }) =>
    new Promise((resolve, reject) => {
      const request = history.requestSent({ realm, ...describe(url, JSON.parse(body)) });
      const drop = () => {
        history.requestLost(request);
        reject(new TypeError(`Reset while sending ${request.secret}`));
      };
      signal.addEventListener("abort", () => {
        if (signal.reason?.name === "TimeoutError") history.requestLost(request);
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
