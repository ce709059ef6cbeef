// Replies to a login that do not say in the usual way whether it is complete.
import { endpoints, oauth2 } from "tokenkeep";
import { cookieSupport } from "tokenkeep/node";
import { CookieJar } from "tough-cookie";
import { describe, expect, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { backend, failure, instance } from "../support/helpers.js";

async function answering(body, providerFor = ({ urls }) => endpoints(urls)) {
  const server = await backend();
  server.routes["/login"] = () => ({ body, headers: { "set-cookie": "sid=1; HttpOnly" } });
  const options = { provider: providerFor(server), cookies: cookieSupport(CookieJar) };
  return instance(server, options).session;
}

describe("a `cookieOnly` login", () => {
  const cookieOnly = ({ urls }) => endpoints({ login: urls.login, cookieOnly: true });

  test.each([
    { status: "ok", code: "AUTHENTICATED" },
    { status: "success", code: "S_001" },
    { success: true, code: "WELCOME", message: "Willkommen zurück" },
    { code: "LOGGED_IN" },
  ])("succeeds with %j", async (body) => {
    const session = await answering(body, cookieOnly);
    await session.login(ALICE);
    expect(session.getState().status).toBe("logged-in");
  });

  test.each([
    { status: "ok", code: "WRONG_PASSWORD" },
    { status: "ok", code: "ACCOUNT_LOCKED" },
    { status: "ok", code: "MFA_REQUIRED" },
    { status: "ok", challenge: "totp" },
    { status: "ok", code: 401 },
    { code: "NOT_AUTHENTICATED" },
    { status: 200, code: 1001, message: "密码不对" },
    { status: 200, code: "E_17" },
    { status: "ok", code: "USER_NOT_EXIST" },
    { status: "ok", code: "CAPTCHA_REQUIRED" },
  ])("fails with %j", async (body) => {
    const session = await answering(body, cookieOnly);
    expect((await failure(session.login(ALICE))).code).toBe("login-refused");
  });
});

describe("a token that comes with a challenge", () => {
  test.each([
    { challengeName: "SMS_MFA", token: "T" },
    { ChallengeName: "NEW_PASSWORD_REQUIRED", token: "T" },
    { challenge_type: "email", access_token: "T" },
    { challenges: ["totp"], token: "T" },
    { challenge: { type: "sms", to: "+1***" }, token: "T" },
    { data: { challengeName: "SOFTWARE_TOKEN_MFA", token: "T", refreshToken: "R" } },
  ])("is no login, and the error has the reply: %j", async (body) => {
    const session = await answering(body);
    expect((await failure(session.login(ALICE))).data).toEqual(body);
    expect(session.getState().status).toBe("logged-out");
  });

  test.each([
    { challengeName: null, token: "T" },
    { challengeName: "NONE", token: "T" },
    { challenge: false, token: "T" },
    { verified: true, challenge: "Zm9vYmFy", token: "T" },
    { challenge: { id: 7, title: "30 days" }, token: "T" },
    { challenge: { required: false, type: "totp" }, token: "T" },
    { mfaChallenge: "passed", token: "T" },
    { ChallengeParameters: {}, AuthenticationResult: { AccessToken: "T" } },
    { challenge: "c2lnbmVk", token: "T", refresh_token: "R" },
    { user: { challenge: "30 days of running" }, token: "T" },
  ])("is a login if that challenge is none: %j", async (body) => {
    const session = await answering(body);
    await session.login(ALICE);
    expect(await session.getAccessToken()).toBe("T");
  });
});

test.each(["N_A", "n_a"])(
  "a token_type of %s is not sent as a bearer token",
  async (token_type) => {
    const exchange = ({ urls }) => oauth2({ tokenEndpoint: urls.login, clientId: "app" });
    const session = await answering({ access_token: "T", token_type }, exchange);
    expect(await failure(session.login({}))).toMatchObject({
      code: "bad-token-reply",
      message: expect.stringContaining("token_type"),
    });
  },
);
