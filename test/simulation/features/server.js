// The routes of a backend that serves whichever provider the mix has. Tokens and their rotation
// are those of `backend.js`. A cookie holds the refresh token of its pair.
import { hasCookie } from "./traits.js";

export const WRONG_PASSWORD = "wrong";
export const TOKEN_HEADER = "x-access-token";
const COOKIE = "sid";

const UNAUTHORIZED = { status: 401, body: { message: "Unauthorized" } };

const profileOf = ({ login }) => ({ id: login.user, name: login.user });

export function createServer(backend, mix) {
  const isCookieOnly = mix.provider === "cookieOnly";
  const life = mix.persistentCookie ? "; Max-Age=2592000" : "";
  const cookieFor = (pair) => ({
    pair,
    line: `${COOKIE}=${pair.tokens.refresh_token}; Path=/; HttpOnly${life}`,
  });
  const noCookie = { line: `${COOKIE}=; Path=/; HttpOnly; Expires=Thu, 01 Jan 1970 00:00:00 GMT` };

  function tokenReply(tokens, namesUser) {
    const pair = backend.pairOf(tokens.access_token);
    const user = namesUser ? profileOf(pair) : undefined;
    if (!hasCookie(mix))
      return { status: 200, body: { ...tokens, token_type: "Bearer", user }, pair };
    const { refresh_token: _, ...visible } = tokens;
    const body = isCookieOnly ? { ok: true, user } : { ...visible, user };
    return { status: 200, body, pair, cookie: cookieFor(pair) };
  }

  const routes = {
    login({ fields, change }) {
      if (!fields.password.startsWith(WRONG_PASSWORD)) {
        return tokenReply(backend.logIn(fields.username, change), !mix.userRoute);
      }
      if (mix.provider === "oauth2") return { status: 400, body: { error: "invalid_grant" } };
      return { status: 401, body: { message: "Wrong password" } };
    },
    refresh({ renews }) {
      if (!renews) return UNAUTHORIZED;
      const isReuse = renews.isSpent && !renews.login.isRevoked;
      // A server that sets its cookie in every response keeps the value, and only extends its life.
      const { status, body } = mix.rollingCookie
        ? backend.prolong(renews)
        : backend.refresh(renews);
      // A JWT names its user, so the reply need not.
      if (status === 200) return tokenReply(body(), !(mix.jwts && mix.userRoute));
      return { status, body: body(""), isReuse };
    },
    logout({ bearer, renews }) {
      if (mix.logoutRoute === "forbidden") return { status: 403, body: { message: "Forbidden" } };
      if (mix.logoutRoute === "strict" && !(bearer && backend.accepts(bearer))) return UNAUTHORIZED;
      for (const pair of [bearer, renews]) if (pair) pair.login.isRevoked = true;
      return { status: 200, body: {}, cookie: hasCookie(mix) ? noCookie : undefined };
    },
    user({ proof }) {
      return proof && backend.accepts(proof)
        ? { status: 200, body: profileOf(proof) }
        : UNAUTHORIZED;
    },
    call({ proof, wantsNewToken }) {
      if (!proof || !backend.accepts(proof)) return UNAUTHORIZED;
      const headers = wantsNewToken ? { [TOKEN_HEADER]: backend.extend(proof) } : {};
      const cookie = mix.rollingCookie ? cookieFor(proof) : undefined;
      return { status: 200, body: { user: proof.login.user }, headers, cookie };
    },
    denied: () => UNAUTHORIZED,
  };

  /**
   * Says what a request is. `proof` is the token pair that authorizes it, and `renews` is the pair
   * whose refresh token or cookie it has.
   */
  function parse(url, { headers, body }) {
    const text =
      typeof body === "string" || body instanceof URLSearchParams
        ? `${body}`
        : Buffer.from(body ?? "").toString();
    const fields = text.startsWith("{")
      ? JSON.parse(text)
      : Object.fromEntries(new URLSearchParams(text));
    const [, route, id] = new URL(url).pathname.split("/");
    const oauthKind = fields.grant_type === "password" ? "login" : "refresh";
    const bearer = backend.pairOf(headers.get("authorization")?.slice("Bearer ".length));
    const inCookie = backend.pairOf(
      new RegExp(`${COOKIE}=([^;]+)`).exec(headers.get("cookie"))?.[1],
    );
    return {
      kind: route === "token" ? oauthKind : route,
      id,
      fields,
      bearer,
      proof: isCookieOnly ? inCookie : bearer,
      renews: inCookie ?? backend.pairOf(fields.refresh_token ?? fields.token),
    };
  }

  return {
    parse,
    answer: (request) => routes[request.kind](request),
    /** A login form that the server renders and handles. Returns the cookie that it sets. */
    logInByForm: (user, change) =>
      cookieFor(backend.pairOf(backend.logIn(user, change).access_token)),
  };
}
