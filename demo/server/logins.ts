import { randomBytes, randomUUID } from "node:crypto";
import { jwtVerify, SignJWT } from "jose";

interface Login {
  user: string;
  revoked: boolean;
}

export interface TokenReply {
  access_token: string;
  refresh_token: string;
  token_type: "Bearer";
  expires_in: number;
}

/** The strictest common rules: a refresh token works once, and its reuse revokes the login. */
export function createLogins() {
  const key = randomBytes(32);
  const logins = new Map<string, Login>();
  const refreshTokens = new Map<string, { loginId: string; used: boolean }>();
  /** Access tokens from an earlier round count as expired. */
  let round = 0;

  async function issue(loginId: string, user: string, life: number): Promise<TokenReply> {
    const refresh_token = randomBytes(24).toString("base64url");
    refreshTokens.set(refresh_token, { loginId, used: false });
    const now = Date.now() / 1000;
    const access_token = await new SignJWT({ sid: loginId, round })
      .setProtectedHeader({ alg: "HS256" })
      .setSubject(user)
      .setJti(randomUUID())
      .setIssuedAt(Math.floor(now))
      .setExpirationTime(Math.ceil(now + life))
      .sign(key);
    return { access_token, refresh_token, token_type: "Bearer", expires_in: life };
  }

  return {
    start(user: string, life: number): Promise<TokenReply> {
      const loginId = randomUUID();
      logins.set(loginId, { user, revoked: false });
      return issue(loginId, user, life);
    },

    async refresh(token: string, life: number): Promise<TokenReply | "reused" | "invalid"> {
      const grant = refreshTokens.get(token);
      const login = grant && logins.get(grant.loginId);
      if (!grant || !login) return "invalid";
      if (grant.used) {
        login.revoked = true;
        return "reused";
      }
      if (login.revoked) return "invalid";
      grant.used = true;
      return issue(grant.loginId, login.user, life);
    },

    async userOf(accessToken: string): Promise<string | undefined> {
      const verified = await jwtVerify(accessToken, key, { algorithms: ["HS256"] }).catch(() => {});
      const login = verified?.payload.round === round && logins.get(`${verified.payload.sid}`);
      return login && !login.revoked ? login.user : undefined;
    },

    end(refreshToken: string): void {
      const login = logins.get(refreshTokens.get(refreshToken)?.loginId ?? "");
      if (login) login.revoked = true;
    },

    expireAll(): void {
      round++;
    },

    revokeAll(): void {
      for (const login of logins.values()) login.revoked = true;
    },
  };
}
