import { SECRET } from "../support/authority.js";
import { jwt } from "../support/jwt.js";
import { NO_CONTENT, REJECTIONS, TOKEN_EXPIRED, tokenResponse } from "./replies.js";

/**
 * A strict server: a refresh token works once, and a reuse revokes its login. A pair is an access
 * token with its refresh token, and a login is a chain of pairs. A login's `origin` is the entry
 * in the history that began it.
 */
export function createBackend(clock, { life, hasJwts, dialect, isLogoutStrict }) {
  const pairs = new Map();
  const logins = [];
  let pairCount = 0;
  let extensions = 0;

  function accessToken(user, serial) {
    if (!hasJwts) return `a${serial}-${SECRET}`;
    const iat = Math.floor(clock.wallTime() / 1000);
    const times = backend.life && { iat, exp: iat + backend.life };
    return jwt({ sub: user, jti: serial, ...times }) + SECRET;
  }

  function createPair(login) {
    const serial = pairCount++;
    const tokens = {
      access_token: accessToken(login.user, serial),
      refresh_token: `r${serial}-${SECRET}`,
      expires_in: backend.life,
    };
    const lifetime = (backend.life ?? Infinity) * 1000;
    const pair = {
      login,
      tokens,
      serial,
      issuedAt: clock.now,
      lifetime,
      isExpired: false,
      isSpent: false,
    };
    login.firstPair ??= pair;
    pairs.set(tokens.access_token, pair).set(tokens.refresh_token, pair);
    return tokens;
  }

  const backend = {
    /** The lifetime of new tokens in seconds, or undefined for tokens that give no expiry. */
    life,
    logins,
    pairOf: (token) => pairs.get(token),
    logIn(user, origin) {
      const login = { user, origin, isRevoked: false };
      logins.push(login);
      return createPair(login);
    },
    /** Returns one more access token for a pair. It stops working when the first one does. */
    extend(pair) {
      const token = accessToken(pair.login.user, `${pair.serial}.${++extensions}`);
      pairs.set(token, pair);
      return token;
    },
    refresh(pair) {
      if (pair.isSpent) pair.login.isRevoked = true;
      if (pair.login.isRevoked) return REJECTIONS[dialect % REJECTIONS.length];
      pair.isSpent = true;
      return tokenResponse(createPair(pair.login));
    },
    /** Renews a pair without rotating it. */
    prolong(pair) {
      if (pair.login.isRevoked) return REJECTIONS[dialect % REJECTIONS.length];
      Object.assign(pair, { isExpired: false, issuedAt: clock.now });
      return tokenResponse(pair.tokens);
    },
    logOut(pair) {
      if (isLogoutStrict && !backend.accepts(pair)) return TOKEN_EXPIRED;
      pair.login.isRevoked = true;
      return NO_CONTENT;
    },
    accepts: ({ login, isExpired, issuedAt, lifetime }) =>
      !login.isRevoked && !isExpired && clock.now < issuedAt + lifetime,
    expire() {
      for (const pair of pairs.values()) pair.isExpired = true;
    },
    revoke() {
      for (const login of logins) login.isRevoked = true;
    },
  };
  return backend;
}
