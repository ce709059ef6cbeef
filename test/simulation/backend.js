import { SECRET } from "../support/authority.js";
import { jwt } from "../support/jwt.js";
import { granting, NO_CONTENT, REFUSALS, TOKEN_EXPIRED } from "./replies.js";

/**
 * A strict server: a refresh token works once, and a reuse revokes its login. A grant is one pair
 * of tokens, and a login is a chain of grants. Its `origin` is the act or request that began it.
 */
export function createBackend(clock, { life, hasJwts, dialect, isLogoutStrict }) {
  const grants = new Map();
  const logins = [];

  function accessToken(user, serial) {
    if (!hasJwts) return `a${serial}-${SECRET}`;
    const iat = Math.floor(clock.wallTime() / 1000);
    const times = backend.life && { iat, exp: iat + backend.life };
    return jwt({ sub: user, jti: serial, ...times }) + SECRET;
  }

  function issue(login) {
    const serial = grants.size / 2;
    const tokens = {
      access_token: accessToken(login.user, serial),
      refresh_token: `r${serial}-${SECRET}`,
      expires_in: backend.life,
    };
    const lifetime = (backend.life ?? Infinity) * 1000;
    const grant = {
      login,
      serial,
      issuedAt: clock.now,
      lifetime,
      isExpired: false,
      isSpent: false,
    };
    login.firstGrant ??= grant;
    grants.set(tokens.access_token, grant).set(tokens.refresh_token, grant);
    return tokens;
  }

  const backend = {
    /** Seconds, or undefined for tokens that give no expiry. */
    life,
    logins,
    grantOf: (token) => grants.get(token),
    logIn(user, origin) {
      const login = { user, origin, isRevoked: false };
      logins.push(login);
      return issue(login);
    },
    refresh(grant) {
      if (grant.isSpent) grant.login.isRevoked = true;
      if (grant.login.isRevoked) return REFUSALS[dialect % REFUSALS.length];
      grant.isSpent = true;
      return granting(issue(grant.login));
    },
    logOut(grant) {
      if (isLogoutStrict && !backend.accepts(grant)) return TOKEN_EXPIRED;
      grant.login.isRevoked = true;
      return NO_CONTENT;
    },
    accepts: ({ login, isExpired, issuedAt, lifetime }) =>
      !login.isRevoked && !isExpired && clock.now < issuedAt + lifetime,
    expire() {
      for (const grant of grants.values()) grant.isExpired = true;
    },
    revoke() {
      for (const login of logins) login.isRevoked = true;
    },
  };
  return backend;
}
