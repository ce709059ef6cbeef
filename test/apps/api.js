import { request as send } from "node:http";
import { createAuthority } from "../support/authority.js";
import { listen } from "../support/server.js";

/** This account needs a second factor. */
export const TWO_FACTOR = { username: "carol", code: "246810" };
const CHALLENGE = "challenge-for-carol";

/** The apps' strict API. Other paths are passed on to `api.app`, so that both have one origin. */
export async function startApi() {
  const api = {
    /** Forgets all logins and requests. `api.before(request)` may delay a reply, or give its own. */
    reset() {
      api.authority = createAuthority();
      api.before = undefined;
      api.requests.length = 0;
    },
  };

  function grant(username, password) {
    const reply = api.authority.login({ username, password });
    if (reply.status === 200) reply.body.user = { name: username };
    return reply;
  }

  function login({ username, password, mfa_token, code }) {
    const invalid = (errors) => ({ status: 422, body: { message: "Invalid input", errors } });
    if (mfa_token === CHALLENGE) {
      if (code !== TWO_FACTOR.code) return invalid({ code: "is wrong" });
      return grant(TWO_FACTOR.username, api.authority.password);
    }
    if (!password) return invalid({ password: "is required" });
    if (username === TWO_FACTOR.username && password === api.authority.password) {
      return { body: { mfa_required: true, mfa_token: CHALLENGE } };
    }
    return grant(username, password);
  }

  function answer({ path, fields, bearer, text }) {
    if (path === "/auth/login") return login(fields);
    if (path === "/auth/refresh") return api.authority.refresh(fields.refresh_token);
    if (path === "/auth/logout") return api.authority.logout(bearer);
    const name = api.authority.userOf(bearer);
    if (!name) return { status: 401, body: { error: "expired" } };
    if (path === "/api/orders") return { body: [`${name}'s order`] };
    return { body: path === "/api/receipts" ? { size: text.length } : { name } };
  }

  function passOn({ url, method, headers, text, res }) {
    send(api.app + url.pathname + url.search, { method, headers, agent: false }, (reply) =>
      reply.pipe(res.writeHead(reply.statusCode, reply.headers)),
    )
      .on("error", () => res.destroy())
      .end(text);
  }

  const server = await listen(async (request) => {
    if (!/^\/(api|auth)\//.test(request.path)) return passOn(request);
    return (await api.before?.(request)) ?? answer(request);
  });
  Object.assign(api, server).reset();
  return api;
}
