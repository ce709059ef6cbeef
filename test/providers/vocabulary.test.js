// The names and phrases that servers use, one by one. The replies come from memory.
import { endpoints } from "tokenkeep";
import { describe, expect, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { failure, openSession } from "../support/helpers.js";
import { jwt } from "../support/jwt.js";

const URLS = { login: "https://api.example/login", refresh: "https://api.example/refresh" };
const TOKEN = "k7Fq29xLw0Zp41Rt8Vb3";
/** Too long to wait for, so that an outage costs one try. */
const LATER = { "retry-after": "6" };

function answering(body, { status = 200, headers, url, ...options } = {}) {
  async function fetch() {
    const text = typeof body === "string" ? body : JSON.stringify(body);
    const response = new Response(text, { status, headers: { ...LATER, ...headers } });
    return url ? Object.defineProperty(response, "url", { value: url }) : response;
  }
  return openSession({ provider: endpoints({ ...URLS, ...options }), fetch }).session;
}

/** The tokens after a login with this reply, or the error's code. */
async function logIn(body, options) {
  const session = answering(body, options);
  return session.login(ALICE).then(session.getTokens, ({ code }) => code);
}

const accessTokenIn = async (body, options) => (await logIn(body, options)).access_token;

async function afterRefresh(status, body) {
  const session = answering(body, { status });
  await session.setTokens({ access_token: "old", refresh_token: "old-refresh" });
  return failure(session.refresh());
}

/** A table of words, written as text. */
const words = (text) => text.trim().split(/\s*,\s*/);

describe("a token", () => {
  test.each(
    words(`x-access-token, oauthAccessToken, oauth2AccessToken, jwtAccessToken, newAccessToken,
      x-token, authToken, authenticationToken, authorizationToken, bearerToken, jwtToken, tokenValue,
      jwt, bearer, authorization, newToken, refreshedToken, plainTextToken, apiToken, appToken,
      userToken, tenant_access_token, loginToken, sessionToken, clientToken, securityToken, access,
      accessJwt, idToken, sessionJwt, data, result, payload, key`),
  )("is found under %s", async (name) => {
    expect(await accessTokenIn({ [name]: TOKEN })).toBe(TOKEN);
  });

  test.each(words("refresh, refreshJwt, renewToken, renewalToken, newRefreshToken"))(
    "is a refresh token under %s",
    async (name) => {
      expect((await logIn({ token: "A", [name]: TOKEN })).refresh_token).toBe(TOKEN);
    },
  );

  test.each(words("token, tokenValue, jwtToken, value, jwt, data, key"))(
    "is a refresh token under refresh.%s",
    async (name) => {
      expect((await logIn({ token: "A", refresh: { [name]: TOKEN } })).refresh_token).toBe(TOKEN);
    },
  );

  test.each(words("access, accessToken, idToken, authToken, token"))(
    "is found under %s.value",
    async (name) => {
      expect(await accessTokenIn({ [name]: { value: TOKEN } })).toBe(TOKEN);
    },
  );

  test.each(["", "null", "undefined", "Bearer"])("is not %j", async (token) => {
    expect(await logIn({ token })).toBe("bad-token-reply");
  });

  test.each(
    words(`csrfGuard, xsrfGuard, mfaStep, step2fa, twoFactorStep, otp, nextChallenge, captcha,
      passwordReset, verification, confirmation, invitation, device, push, pagination`),
  )("is not taken from %s.token", async (name) => {
    expect(await logIn({ [name]: { token: TOKEN } })).toBe("bad-token-reply");
  });

  test.each(
    words(`mfa, 2fa, twoFactor, challenge, csrf, xsrf, identities, providers, integrations,
      connections, linkedAccounts`),
  )("is not taken from %s.access_token", async (name) => {
    expect(await logIn({ [name]: { access_token: TOKEN } })).toBe("bad-token-reply");
  });

  test.each(words("user, profile, account"))("is not another service's, in %s", async (name) => {
    expect(await logIn({ [name]: { github: { access_token: TOKEN } } })).toBe("bad-token-reply");
  });

  test.each(words("tokens, auth, jwt, session, credentials, access, data, attributes"))(
    "is found in user.%s",
    async (name) => {
      expect(await accessTokenIn({ user: { [name]: { access_token: TOKEN } } })).toBe(TOKEN);
    },
  );

  test.each([
    ...words("identity, provider, integration, linked").map((name) => ({
      [name]: { access_token: "other" },
    })),
    { apps: [{ access_token: "other" }] },
  ])("is preferred to the one in %j", async (side) => {
    expect(await accessTokenIn({ ...side, login: { token: TOKEN } })).toBe(TOKEN);
  });

  test("is not an `access` that names a role", async () => {
    expect(await logIn({ access: "read write" })).toBe("bad-token-reply");
  });

  test("in the body is preferred to a header's, unless it is an ID token", async () => {
    const options = { headers: { "x-auth-token": "from-header" } };
    expect(await accessTokenIn({ token: TOKEN }, options)).toBe(TOKEN);
    expect(await accessTokenIn({ idToken: TOKEN }, options)).toBe("from-header");
  });

  test.each(words("dpop, mac, pop, n/a"))("of type %s is not used", async (token_type) => {
    expect(await logIn({ token: TOKEN, token_type })).toBe("bad-token-reply");
  });
});

describe("a login's reply with a token is a failure", () => {
  const isRefused = async (body) =>
    expect(await logIn({ token: TOKEN, ...body })).toBe("login-refused");

  test.each(
    words(`success, isSuccess, succeeded, ok, valid, authenticated, isAuthenticated, loggedIn,
      signedIn`),
  )("if %s is false or 0", async (name) => {
    await isRefused({ [name]: false });
    await isRefused({ [name]: 0 });
  });

  test.each(words("code, statusCode, retCode, resultCode, errcode, errorCode, errno"))(
    "if %s is 401",
    (name) => isRefused({ [name]: 401 }),
  );

  test.each(
    words(
      "message, msg, errmsg, errorMsg, errorMessage, retMsg, statusMessage, detail, title, reason",
    ),
  )("if %s says that the password is wrong", (name) => isRefused({ [name]: "Wrong password" }));

  test.each(
    words(
      "data, payload, body, result, response, resp, baseResp, meta, metadata, header, head, status",
    ),
  )("if %s has a code of 401", (name) => isRefused({ [name]: { code: 401 } }));

  test.each(words("false, error, failed, unauthorized"))("if its status is %s", (status) =>
    isRefused({ status }),
  );

  test.each(
    words(`error, failed, wrong, invalid, incorrect, denied, expired, unauthorized, forbidden,
      not found, unavailable, busy, exceeded, too many, unsuccessful, not successful, 错误, 失败, 过期,
      无效, 不成功`),
  )("if a code comes with %j", (message) => isRefused({ code: 7, message }));

  test.each([
    ...words("password, credentials, username, user, account, 密码").map((it) => `${it} locked`),
    ...words(`invalid, unknown, no such, not found, not valid, does not exist, wrong, incorrect, bad,
      disabled, 错误`).map((it) => `user ${it}`),
  ])("if it says %j", (message) => isRefused({ message }));
});

describe("a login's reply with a token is a success", () => {
  test.each(words("ok, false, null, undefined, none, no error, no errors, 0, 200, success, 成功"))(
    "with error: %j",
    async (error) => {
      expect(await accessTokenIn({ token: TOKEN, error })).toBe(TOKEN);
    },
  );

  test("if only a lone part of its payload has a code", async () => {
    expect(await accessTokenIn({ meta: { last: { code: 401 } }, token: TOKEN })).toBe(TOKEN);
  });

  test("if the token happens to hold a complaint", async () => {
    expect(await accessTokenIn({ token: "x9-fail-72" })).toBe("x9-fail-72");
  });
});

describe("a login is unfinished", () => {
  const isUnfinished = async (body) =>
    expect(await logIn({ access_token: TOKEN, ...body })).toBe("login-refused");

  test.each(
    words("mfaRequired, needs2fa, tfaPending, twoFactorRedirect, secondFactorRequired, needsOtp"),
  )("with %s", (name) => isUnfinished({ [name]: true }));

  test.each(
    words(`MFA_REQUIRED, MFA_PENDING, MFA_CHALLENGE, OTP_SENT, requires_2fa, needs_otp, pending_mfa,
      awaiting_otp, NEW_PASSWORD_REQUIRED`),
  )("with state: %j", (state) => isUnfinished({ state }));

  test.each(words("status, code, type, result, step, message, msg"))("if %s says so", (name) =>
    isUnfinished({ [name]: "MFA_REQUIRED" }),
  );

  test.each(words("password_reset, csrf, challenge, preauth, mfa"))("with type: %j", (type) =>
    isUnfinished({ type }),
  );

  test.each(words("mfa, 2fa, PRE_VERIFICATION_TOKEN"))("with scope: %j", (scope) =>
    isUnfinished({ scope }),
  );
});

describe("a refresh's message", () => {
  test.each(
    words(`rate limit, rate exceeded, too many requests, throttled, slow down, temporarily unavailable,
      service unavailable, bad gateway, overloaded, system busy, server busy, service busy, it is busy,
      too busy, request timeout, gateway timeout, connect timed out, connection timed out,
      query timeout, under maintenance, down for maintenance, deadline exceeded, network error, 繁忙,
      ECONNREFUSED, ECONNRESET, ETIMEDOUT, EHOSTUNREACH, EAI_AGAIN, getaddrinfo, connection refused,
      connection reset, too many connections, socket hang up, internal server error, server_error,
      internal error, try again later, retry later`),
  )("%j under a 400 keeps the login", async (message) => {
    expect((await afterRefresh(400, { message })).code).toBe("auth-unavailable");
  });

  test("about a session's timeout is a rejection", async () => {
    expect((await afterRefresh(400, { message: "Session timed out" })).code).toBe("login-required");
  });

  test.each([
    ...words("token, jwt, signature, session, 令牌").map((it) => `${it} invalid`),
    ...words(`unknown, no such, not found, not valid, does not exist, expired, revoked, malformed,
      blacklisted, used, no longer valid, 已过期, 过期, 无效, 失效`).map((it) => `token ${it}`),
    ...words(`Token is expired, Token was revoked, Token has already been used,
      Invalid: the provided refresh token, Expired access token`),
  ])("%j under a 500 is a rejection", async (message) => {
    expect((await afterRefresh(500, { message })).code).toBe("login-required");
  });

  test.each([
    [400, "login-required"],
    [401, "login-required"],
    [403, "login-required"],
    [500, "login-required"],
    [404, "bad-token-reply"],
  ])("on a framework's error page under a %i gives %s", async (status, code) => {
    expect((await afterRefresh(status, "<html><pre>jwt expired</pre>")).code).toBe(code);
  });

  test.each([
    ["refresh_token_reuse_was_detected_here", "refresh_token_reuse_was_detected_here"],
    ["REFRESH_TOKEN_REUSE_WAS_DETECTED_HERE", "REFRESH_TOKEN_REUSE_WAS_DETECTED_HERE"],
    ["RefreshTokenReuseWasDetectedHereToday", "RefreshTokenReuseWasDetectedHereToday"],
    ["k7Fq29xLw0Zp41Rt8Vb3k7Fq29xLw0Zp41Rt8Vb3", "***"],
  ])("%j is shown as %j", async (error, detail) => {
    expect((await afterRefresh(400, { error })).detail).toBe(detail);
  });

  test.each([
    [{ grant: ["This field is required."] }, "grant: This field is required."],
    [{ grant: ["The grant is required."] }, "The grant is required."],
  ])("%j names its field once", async (body, detail) => {
    expect((await afterRefresh(400, body)).detail).toBe(detail);
  });
});

describe("an expiry", () => {
  async function minutesLeft(fields) {
    const { expires_at } = await logIn({ token: TOKEN, ...fields });
    return expires_at && Math.round((expires_at - Date.now() / 1000) / 60);
  }

  test.each(
    words(`expiration, expires, expired, expire, expiry, exp, validity, valid, ttl, lifetime, max_age,
      lease_duration, accessExpires, tokenTtl, jwtExpiry, expiresAfter, validFor, expiryTime`),
  )("is read from %s", async (name) => {
    expect(await minutesLeft({ [name]: 7200 })).toBe(120);
  });

  test.each(words("expiresAt, expiresOn, expiryDate, expiryTimestamp, validUntil, validTo"))(
    "is read as an instant from %s",
    async (name) => {
      expect(await minutesLeft({ [name]: new Date(Date.now() + 7_200_000) })).toBe(120);
    },
  );

  test.each([
    ...words("ms, msec, msecs, millis, millisecond, milliseconds").map((it) => `172800000 ${it}`),
    ...words("s, sec, secs, second, seconds").map((it) => `172800 ${it}`),
    ...words("m, min, mins, minute, minutes").map((it) => `2880 ${it}`),
    ...words("h, hr, hrs, hour, hours").map((it) => `48 ${it}`),
    ...words("2d, 2 day, 2 days, P2D, P1DT23H59M60S, 1.23:59:60, 47:59:60"),
  ])("of %j is two days", async (expires) => {
    expect(await minutesLeft({ expires })).toBe(2880);
  });

  test.each([
    [299, null],
    [300, 5],
    [86_400, 1440],
    [86_401, null],
  ])("of %i with no unit is taken for %j minutes", async (expires, minutes) => {
    expect(await minutesLeft({ expires })).toBe(minutes);
  });
});

describe("a form login that lands on a page", () => {
  const page = { cookieOnly: true, headers: { "content-type": "text/html" } };
  const landOn = (path) => logIn("<html>", { ...page, url: `https://api.example${path}` });

  test.each([
    ...words("logon, signin, signon, error, login-error, lockout, mfa, 2fa, otp, two-factor"),
    ...words("wp, user, users, admin, account, auth, form, page, failed, failure, challenge").map(
      (word) => `${word}-login`,
    ),
    ...words("php, html, htm, asp, aspx, jsp, xhtml, do, action").map((type) => `login.${type}`),
    ...words("?error, ?failed=1, ?failure=1, ?result=failure, sessions/new/"),
  ])("has failed at /%s", async (path) => {
    expect(await landOn(`/${path}`)).toBe("login-refused");
  });

  test.each(
    words(`login/success, login/complete, login/done, login/callback, login-history, ?error=0,
      ?error=false, session/new/topics`),
  )("has succeeded at /%s", async (path) => {
    expect(await landOn(`/${path}`)).toMatchObject({ access_token: "" });
  });
});

describe("a near miss", () => {
  test.each([
    ["a step's words in a field that is no status", { note: "mfa required" }],
    [
      "a step's words in a long message",
      { message: `${"Welcome back. ".repeat(5)}No more mfa required.` },
    ],
  ])("is a finished login: %s", async (_what, fields) => {
    expect(await accessTokenIn({ access_token: TOKEN, ...fields })).toBe(TOKEN);
  });

  test.each(
    words("2024-01-01-0000-0000-0001, order_number_1_2_3_4_5_6, averyveryverylongplainword"),
  )("is no token: %s under `data`", async (data) => {
    expect(await logIn({ data })).toBe("bad-token-reply");
  });

  test("is no token: a header that is not named for one", async () => {
    expect(await logIn({}, { headers: { jwt: TOKEN } })).toBe("bad-token-reply");
  });

  test.each([
    ["an `iat` after its `exp`", (now) => ({ exp: now + 600, iat: now + 900 })],
    ["no `iat`", (now) => ({ exp: now + 600 })],
  ])("a JWT with %s ends at its `exp`", async (_what, claimsAt) => {
    const now = Math.floor(Date.now() / 1000);
    const { expires_at } = await logIn({ access_token: jwt(claimsAt(now)) });
    expect(expires_at).toBeCloseTo(now + 600, -2);
  });

  test.each(["Ada", 7, true])("a `user` of %j is no user", async (user) => {
    const session = answering({ access_token: TOKEN, user });
    await session.login(ALICE);
    expect(session.getState().user).toBeUndefined();
  });
});

test.each(words("message, state, error"))("a login is unfinished if `%s` says so", async (name) => {
  expect(await logIn({ token: TOKEN, [name]: "Pending two factor" })).not.toHaveProperty(
    "access_token",
  );
});

test.each([
  [{ error: { code: 401 } }, "login-required"],
  [{ error: { code: 503 } }, "auth-unavailable"],
  [{ error: { status: 429 } }, "auth-unavailable"],
])("a refresh's %j under HTTP 200 counts as that status", async (body, code) => {
  expect((await afterRefresh(200, body)).code).toBe(code);
});
