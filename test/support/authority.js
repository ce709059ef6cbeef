/** Every password and token in the tests holds this word, so that a leak of any can be found. */
export const SECRET = "PLANTED";
export const PASSWORD = `pw ${SECRET}&"é`;
export const ALICE = { username: "alice", password: PASSWORD };
export const BOB = { username: "bob", password: PASSWORD };

/** The rules of a strict server: refresh tokens work once, and a reuse revokes the login. */
export function createAuthority({ life } = {}) {
  const accessTokens = new Map();
  const refreshTokens = new Map();
  const logins = [];
  let serial = 0;

  function issue(login) {
    serial++;
    const reply = { access_token: `a${serial}-${SECRET}`, refresh_token: `r${serial}-${SECRET}` };
    const until = Date.now() + (authority.life ?? Infinity) * 1000;
    accessTokens.set(reply.access_token, { login, until });
    refreshTokens.set(reply.refresh_token, { login, used: false });
    return { status: 200, body: { ...reply, expires_in: authority.life } };
  }

  const authority = {
    /** Seconds, or undefined for tokens that give no expiry. */
    life,
    password: PASSWORD,
    counts: { logins: 0, refreshes: 0, reuses: 0, refusals: 0 },
    login({ username, password }) {
      if (password !== authority.password) {
        authority.counts.refusals++;
        return { status: 401, body: { message: "Wrong password" } };
      }
      authority.counts.logins++;
      logins.push({ user: username, revoked: false });
      return issue(logins.at(-1));
    },
    refresh(token) {
      const grant = refreshTokens.get(token);
      if (grant?.used) {
        authority.counts.reuses++;
        grant.login.revoked = true;
      }
      if (!grant || grant.login.revoked) {
        authority.counts.refusals++;
        return { status: 400, body: { error: "invalid_grant" } };
      }
      grant.used = true;
      authority.counts.refreshes++;
      return issue(grant.login);
    },
    logout(accessToken) {
      const grant = accessTokens.get(accessToken);
      if (grant) grant.login.revoked = true;
      return { status: 204 };
    },
    userOf(token) {
      const grant = accessTokens.get(token);
      return grant && !grant.login.revoked && Date.now() < grant.until
        ? grant.login.user
        : undefined;
    },
    expire() {
      for (const grant of accessTokens.values()) grant.until = 0;
    },
    revoke() {
      for (const login of logins) login.revoked = true;
    },
  };
  return authority;
}
