import { endpoints, oauth2 } from "tokenkeep";
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { failure, openSession, serve } from "../support/helpers.js";
import { jwt } from "../support/jwt.js";

const NOW = Date.parse("2026-12-20T06:00:00Z") / 1000;
const iso = (seconds) => new Date((NOW + seconds) * 1000).toISOString();
const [A, R] = [`A-${SECRET}`, `R-${SECRET}`];
const JWT = jwt({ sub: "名前 😀", iat: NOW, exp: NOW + 900 });

beforeEach(() => vi.useFakeTimers({ toFake: ["Date"], now: NOW * 1000 }));
afterEach(() => vi.useRealTimers());

async function answering(body, { headers, status, provider, ...options } = {}) {
  const date = new Date().toUTCString();
  const server = await serve(() => ({ status, body, headers: { date, ...headers } }));
  const urls = { login: `${server.url}/login`, refresh: `${server.url}/refresh` };
  return { server, ...openSession({ provider: endpoints({ ...urls, ...provider }), ...options }) };
}

/** `[access token, refresh token, seconds to live]` after a login with this reply. */
async function read(body, options) {
  const { session } = await answering(body, options);
  await session.login(ALICE);
  const { access_token, refresh_token, expires_at } = await session.getTokens();
  return [access_token, refresh_token, expires_at && expires_at - NOW];
}

const _ = undefined;

describe("a reply is read with no configuration", () => {
  // biome-ignore format: a table
  test.each([
    [{ access_token: A, refresh_token: R, expires_in: 7200, token_type: "bearer" }, [A, R, 7200]],
    [{ data: { access_token: A, refresh_token: R } }, [A, R, null]],
    [{ code: 1000, msg: "登录成功!", token: A }, [A, _, null]],
    [{ accessToken: A, expiredTime: "2026-12-20T14:20:00.1234567+08:00" }, [A, _, 1200]],
    [{ AccessToken: A, ExpiredTime: "2026-12-20T14:20:00.1234567+08:00" }, [A, _, 1200]],
    [JWT, [JWT, _, 900]],
    [JSON.stringify(JWT), [JWT, _, 900]],
    [`${JWT}\n`, [JWT, _, 900]],
    [`Bearer ${JWT}`, [JWT, _, 900]],
    ["9944b09199c62bcf9418ad846dd0e4bb", ["9944b09199c62bcf9418ad846dd0e4bb", _, null]],
    [{ access: JWT, refresh: R }, [JWT, R, 900]],
    [{ tokenType: "Bearer", accessToken: A, expiresIn: 3600, refreshToken: R }, [A, R, 3600]],
    [`access_token=${A}&expires_in=28800&refresh_token=${R}`, [A, R, 28800]],
    [{ idToken: A, refreshToken: R, expiresIn: "3600" }, [A, R, 3600]],
    [{ id_token: JWT, access_token: A }, [A, _, null]],
    [{ data: { access_token: JWT, expires: 900000, refresh_token: R } }, [JWT, R, 900]],
    [{ user: { id: 1, expires: iso(5) }, tokens: { access: { token: A, expires: iso(600) }, refresh: { token: R, expires: iso(9000) } } }, [A, R, 600]],
    [{ token: A, expires_at: NOW + 60 }, [A, _, 60]],
    [{ token: A, expires_at: (NOW + 60) * 1000 }, [A, _, 60]],
    [{ token: A, expires_at: `${NOW + 60}` }, [A, _, 60]],
    [{ token: `Bearer ${A}` }, [A, _, null]],
    [{ token: A, expires: "2026-12-20 14:20:00" }, [A, _, null]],
    [{ token: A, expires: "2026-12-21" }, [A, _, null]],
    [{ access_token: A, refresh_expires_in: 1800, expires_in: 300, refresh_token: R }, [A, R, 300]],
    [{ access_token: A, refresh_token_expires_in: 1800 }, [A, _, null]],
    [`\uFEFF{"token":"${A}"}`, [A, _, null]],
    [Buffer.from(`\uFEFF{"token":"${A}"}`, "utf16le"), [A, _, null]],
    [{ AuthenticationResult: { IdToken: JWT, AccessToken: A, RefreshToken: R, ExpiresIn: 60 } }, [A, R, 60]],
    [{ result: { accessToken: A, encryptedAccessToken: "x", expireInSeconds: 86400 } }, [A, _, 86400]],
    [{ data: { refreshToken: { token: A, refreshToken: R, refreshExpiresIn: NOW + 9 } } }, [A, R, null]],
    [{ data: { verifyOtp: { accessToken: A } } }, [A, _, null]],
    [{ accessToken: { value: A, expiresIn: "15m" }, refreshToken: { value: R, expiresIn: "7d" } }, [A, R, 900]],
    [{ "access-token": A, "ACCESS TOKEN EXPIRES AT": iso(30), refreshTokenExpiresAt: iso(99) }, [A, _, 30]],
    [{ access_token: A, expires_in: 60, expires_on: `${NOW + 5}`, ".expires": "Sun, 20 Dec 2026 07:00:00 GMT" }, [A, _, 60]],
    [{ access_token: A, ".expires": "Sun, 20 Dec 2026 07:00:00 GMT" }, [A, _, 3600]],
    [{ token: A, expiresAtUtc: "2026-12-20T06:01:00" }, [A, _, 60]],
    [{ token: A, expires_in_ms: 5000 }, [A, _, 5]],
    [{ token: A, expiresInMinutes: 2 }, [A, _, 120]],
    [{ token: A, expires_in: NOW + 70 }, [A, _, 70]],
    [{ token: A, expiresIn: "1 month" }, [A, _, null]],
    [{ token: A, expiresIn: "1y" }, [A, _, null]],
    [{ token: A, expires: 24 }, [A, _, null]],
    [{ auth: { client_token: A }, ttl: 50 }, [A, _, 50]],
    [{ code: 200, data: JWT }, [JWT, _, 900]],
    [{ access_token: "token", refresh_token: "refresh" }, ["token", "refresh", null]],
    [[{ jwt: A }], [A, _, null]],
    [{ token: A, access: "admin", csrf_token: "c", csrf: { token: "c" } }, [A, _, null]],
    [{ token: A, user: { token: "other" } }, [A, _, null]],
    [{ token: A, user: { identities: [{ access_token: "other", refresh_token: "other" }] } }, [A, _, null]],
    [{ token: A, jwt: A, mfa_required: false, mfa_enabled: true }, [A, _, null]],
    [{ token: A, user: { mfa_required: true }, newsletter: { success: false } }, [A, _, null]],
    [{ status: "MFA_NOT_REQUIRED", token: A }, [A, _, null]],
    [{ tokens: [{ type: "refresh", token: R }, { type: "ACCESS", token: A }] }, [A, R, null]],
    [{ type: "bearer", value: A, expiresAt: iso(700) }, [A, _, 700]],
    [{ data: { tokenName: "x-token", tokenValue: A } }, [A, _, null]],
    [{ code: 0, tenant_access_token: A, expire: 7200 }, [A, _, 7200]],
    [{ session_token: A, session_jwt: JWT }, [A, _, null]],
    [{ sessionJwt: JWT, refreshJwt: R }, [JWT, R, 900]],
    [{ token: A, user: { github: { access_token: "G", refresh_token: "G" } } }, [A, _, null]],
    [{ access_token: A, github: { access_token: "G", refresh_token: "G" } }, [A, _, null]],
    [{ idToken: A, user: { github: { access_token: "G" } } }, [A, _, null]],
    [{ user: { session: { token: A, refreshToken: R } } }, [A, R, null]],
    [{ code: 1, msg: "Welcome", token: A }, [A, _, null]],
    [{ error: { code: 0, message: "Welcome" }, token: A }, [A, _, null]],
    [{ id: 1, code: "EMP001", status: "busy", token: A }, [A, _, null]],
    [{ data: { login: { token: A } }, errors: [{ message: "Failed", path: ["login", "avatar"] }] }, [A, _, null]],
    [{ type: "otp", access_token: A, refresh_token: R }, [A, R, null]],
    [{ token: A, message: "Logged in. No 2FA required." }, [A, _, null]],
    [{ code: 1, message: "Welcome back. 2 failed attempts since your last login", token: A }, [A, _, null]],
    [{ data: { refreshToken: { token: A } } }, [A, _, null]],
    [{ refreshedToken: A }, [A, _, null]],
    [{ token: A, expiresIn: "01:00:00" }, [A, _, 3600]],
    [{ token: A, expires: "1.00:00:30" }, [A, _, 86_430]],
    [{ token: A, expires_at: "14:20:00" }, [A, _, null]],
    [{ token: A, validFor: "PT1H30M" }, [A, _, 5400]],
    [{ auth: { client_token: A, lease_duration: 60 }, lease_duration: 0 }, [A, _, 60]],
  ])("%j", async (body, expected) => {
    expect(await read(body)).toEqual(expected);
  });

  test("from a response header", async () => {
    const headers = { authorization: `Bearer ${A}`, expires: "Sun, 20 Dec 2026 07:00:00 GMT" };
    expect(await read({ user: { id: 1 } }, { headers })).toEqual([A, _, null]);
    expect(await read(_, { status: 204, headers: { "x-auth-token": A } })).toEqual([A, _, null]);
  });

  test.each([
    [{ access: A, refresh: R }, "refresh"],
    [{ accessToken: A, refreshToken: R }, "refreshToken"],
    [{ Token: A, RefreshToken: R }, "RefreshToken"],
    [{ access: { token: A }, refresh: { token: R } }, "refreshToken"],
    [{ access_token: { token: A }, refresh_token: { token: R } }, "refresh_token"],
  ])("%j is renewed by posting %s", async (body, field) => {
    const { session, server } = await answering(body);
    await session.login(ALICE);
    await session.refresh();
    expect(server.to("/refresh")[0].fields).toEqual({ [field]: R });
  });

  test("setTokens takes the same shapes, a Response, and its own getTokens()", async () => {
    const { session } = await answering({}, { provider: { read: (body) => body.odd.name } });
    const tokens = { access_token: A, refresh_token: R, expires_at: NOW + 60 };
    for (const reply of [
      { data: { token: A, refresh: R, ttl: 60 } },
      Response.json(tokens),
      tokens,
    ]) {
      await session.setTokens(reply);
      expect(await session.getTokens()).toEqual(tokens);
    }
    for (const reply of [undefined, "OK", { error: "denied" }]) {
      expect((await failure(session.setTokens(reply))).code).toBe("bad-token-reply");
    }
    expect(await session.getTokens()).toEqual(tokens);
  });
});

describe("a wrong local clock", () => {
  const HOURS = 5 * 3600;
  const date = (offset) => ({ date: new Date((NOW + offset) * 1000).toUTCString() });

  test.each([HOURS, -HOURS])("%i s from the server's changes no lifetime", async (offset) => {
    const headers = date(offset);
    expect((await read(jwt({ iat: NOW + offset, exp: NOW + offset + 900 })))[2]).toBe(900);
    expect((await read(jwt({ exp: NOW + offset + 900 }), { headers }))[2]).toBe(900);
    expect((await read({ token: A, expires_at: iso(offset + 900) }, { headers }))[2]).toBe(900);
  });

  test.each([0, -1, HOURS, -HOURS])(
    "%i s from the server's keeps no JWT with an old `iat` past its `exp`",
    async (offset) => {
      const token = jwt({ iat: NOW + offset - 4, exp: NOW + offset + 4 });
      expect((await read(token, { headers: date(offset) }))[2]).toBe(offset === -1 ? 3 : 4);
    },
  );

  test("is believed about `exp` if the server gives no date and the token is within its life", async () => {
    const token = jwt({ iat: NOW - 4, exp: NOW + 4 });
    expect((await read(token, { headers: { date: "" } }))[2]).toBe(4);
  });

  test("that ticks while the reply is read moves no instant", async () => {
    let now = Date.now();
    vi.spyOn(Date, "now").mockImplementation(() => now++);
    onTestFinished(() => vi.restoreAllMocks());
    expect(await read({ token: A, expires_at: NOW + 60 })).toEqual([A, _, 60]);
  });

  test("a token that looks expired on arrival has no known expiry", async () => {
    expect(await read({ token: A, expires_at: NOW - 5 })).toEqual([A, _, null]);
    expect(await read({ token: A, expires_in: 0 })).toEqual([A, _, null]);
    expect(await read({ token: A, expires_in: -1 }, { defaultLifetime: 9000 })).toEqual([A, _, 9]);
  });
});

describe("a reply gives no token, and the login is refused", () => {
  const UUID = "3f2b8c1e-9d4a-4e7b-a1c2-5d6e7f8a9b0c";

  test.each([
    { code: 401, msg: "wrong password", data: UUID },
    { code: 10_001, msg: "No such person", data: UUID },
    { msg: "密码错误", result: UUID },
    { success: false, access_token: A, refresh_token: R },
    { status: "error", data: { accessToken: A } },
    { error: "invalid_credentials", access_token: A },
    { errcode: 40_001, errmsg: "Check your secret", access_token: A },
    { meta: { code: 403 }, data: { token: A } },
    { status: 0, message: "Invalid password", token: A },
    { result: "fail", token: A },
    { loggedIn: false, token: A },
    { tfa_required: true, access_token: A },
    { nextStep: "otp", access_token: A },
    { mfaStatus: "PENDING", access_token: A },
    { message: "OTP sent to your phone", access_token: A },
    { token_type: "mfa", access_token: A },
    { mfa_required: true, access_token: A, refresh_token: R },
    { data: { status: "requires_2fa", accessToken: A } },
  ])("%j", async (body) => {
    const { session } = await answering(body);
    expect((await failure(session.login(ALICE))).code).toBe("login-refused");
    expect(await session.getTokens()).toBeUndefined();
  });

  test("unless `isRefused` says that it is none", async () => {
    const provider = { isRefused: () => false };
    expect(await read({ status: "error", token: A }, { provider })).toEqual([A, _, null]);
  });
});

test.each([
  [{ access_token: A, expires_in: 60, bot: { refresh_token: "G", accessTokenExpiresIn: 5 } }, 60],
  [{ access_token: A, accessToken: "other" }, null],
  [{ data: { token: A, ttl: 30 } }, 30],
])(
  "oauth2() reads the standard's fields, and searches only without them: %j",
  async (body, life) => {
    const { url } = await serve(() => ({ body }));
    const { session } = openSession({ provider: oauth2({ tokenEndpoint: url, clientId: "app" }) });
    await session.login({});
    expect(await session.getTokens()).toEqual({ access_token: A, expires_at: life && NOW + life });
  },
);

describe("bad-token-reply", () => {
  const deep = `${'{"a":'.repeat(40)}{"token":"${A}"}${"}".repeat(40)}`;

  test.each([
    ["two equal candidates", { a: { token: A }, b: { token: R } }, /a\.token, b\.token.*`read`/],
    ["a better name further down", { token: A, github: { access_token: R } }, /Two fields/],
    ["only another service's token", { user: { github: { access_token: A } } }, /no token/],
    ["a token that is bound to a key", { access_token: A, token_type: "DPoP" }, /dpop.*bearer/],
    ["a MAC token", { data: { accessToken: A, tokenType: "mac" } }, /mac.*bearer/],
    ["an error code", { token: "INVALID_CREDENTIALS" }, /no token/],
    ["a challenge's token", { mfa: { access_token: A } }, /no token/],
    ["no candidate", { shopToken: A, user: { id: 1 } }, /shopToken, user\.id.*`read`/],
    ["a CSRF token", { csrf_token: A, xsrf: { token: A } }, /no token/],
    ["an MFA token", { mfa_token: A }, /no token/],
    ["a token that awaits MFA", { mfaRequired: true, token: A }, /no token/],
    ["one in an envelope", { mfaRequired: true, data: { token: A } }, /no token/],
    [
      "one after another objection",
      { sms: { type: "otp" }, next: { needsOtp: true, token: A } },
      /no token/,
    ],
    ["one whose status says so", { status: "MFA_REQUIRED", token: A }, /no token/],
    ["a token of type refresh", { type: "refresh", token: R }, /no token/],
    ["a reset token", { passwordReset: { token: A } }, /no token/],
    ["a token of type reset", { token_type: "reset", token: A }, /no token/],
    ["only a refresh token", { refresh: { token: R } }, /no token/],
    ["a token unfit for a header", { token: `${A}\r\nx: y` }, /header/],
    ["a plain word", "OK", /not JSON or a token/],
    ["a sentence", "Welcome back, user 12a34", /not JSON or a token/],
    ["an HTML page", `<!doctype html><p>${A}`, /HTML page/],
    ["over 1 MB", { token: A, pad: "x".repeat(1_100_000) }, /1 MB/],
    ["over 32 levels", deep, /32 levels/],
    ["half a million brackets", `${"[".repeat(450_000)}${"]".repeat(450_000)}`, /32 levels/],
  ])("%s", async (_name, body, message) => {
    const { session } = await answering(body);
    const error = await failure(session.login(ALICE));
    expect(error).toMatchObject({
      code: "bad-token-reply",
      message: expect.stringMatching(message),
    });
    expect(await session.getTokens()).toBeUndefined();
  });

  test("is fixed by `read`", async () => {
    const provider = {
      read: (body, { headers }) => ({ token: body.b.token, ttl: headers.get("x-life") }),
    };
    const body = { a: { token: R }, b: { token: A } };
    expect(await read(body, { provider, headers: { "x-life": "5" } })).toEqual([A, _, 5]);
  });
});
