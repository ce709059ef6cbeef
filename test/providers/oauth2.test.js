import { createHash } from "node:crypto";
import { oauth2 } from "tokenkeep";
import { fileStorage } from "tokenkeep/node";
import { describe, expect, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { backend, failure, instance, openSession, tempPath } from "../support/helpers.js";
import { CLIENT_SECRET, startOidc } from "../support/oidc.js";
import { askAll, spawnInstances } from "../support/processes.js";
import { REDIRECT_URI } from "../support/sign-in.js";

async function signedIn(options) {
  const oidc = await startOidc();
  const settings = { ...oidc.endpoints, clientId: "spa" };
  const it = instance(oidc, { provider: oauth2(settings), ...options });
  const codeVerifier = "v".repeat(43);
  const query = new URLSearchParams({
    client_id: "spa",
    response_type: "code",
    scope: "openid offline_access",
    prompt: "consent",
    redirect_uri: REDIRECT_URI,
    code_challenge: createHash("sha256").update(codeVerifier).digest("base64url"),
    code_challenge_method: "S256",
  });
  const code = (await oidc.signIn(`${oidc.url}/auth?${query}`)).searchParams.get("code");
  await it.session.login({ code, codeVerifier, redirectUri: REDIRECT_URI });
  return { ...it, oidc, settings };
}

describe("against oidc-provider", () => {
  test.each([
    ["basic:client", undefined],
    ["body", "body"],
  ])("client credentials, as %s", async (clientId, clientAuth) => {
    const oidc = await startOidc();
    const settings = { ...oidc.endpoints, clientId, clientAuth, scope: ["api"] };
    const open = (clientSecret) =>
      openSession({ provider: oauth2({ ...settings, clientSecret }), credentials: {} }).session;
    const session = open(CLIENT_SECRET);
    const rejected = await session.getAccessToken();
    const token = await session.getAccessToken({ rejected });
    expect(token).not.toBe(rejected);
    expect(await oidc.provider.ClientCredentials.find(token)).toMatchObject({
      clientId,
      scope: "api",
    });
    await session.logout();
    expect(await oidc.provider.ClientCredentials.find(token)).toBeUndefined();
    expect((await failure(open("wrong").getAccessToken())).message).toMatch(
      /credentials-refused.*invalid_client/,
    );
  });

  test("a code with PKCE, then 4 processes share 5 expiries, and the grant stands", async () => {
    const file = tempPath();
    const { oidc, settings, session } = await signedIn({ storage: fileStorage(file) });
    const instances = await spawnInstances(4, oidc, { file, oauth2: settings });
    for (let expiry = 0; expiry < 5; expiry++) {
      const { access_token } = await session.getTokens();
      await (await oidc.provider.AccessToken.find(access_token)).destroy();
      expect((await askAll(instances, "calls", 2)).flat()).toEqual(Array(8).fill({ sub: "alice" }));
    }
    expect(oidc.counts).toEqual({ granted: 6, refused: 0, revoked: 0 });
  });

  test("logout revokes the grant", async () => {
    const { oidc, session } = await signedIn();
    const { refresh_token } = await session.getTokens();
    await session.logout();
    expect(await oidc.provider.RefreshToken.find(refresh_token)).toBeUndefined();
    expect(oidc.counts.revoked).toBe(1);
  });

  test("a revoked grant gives login-required", async () => {
    const { oidc, session, api, fired } = await signedIn();
    const { grantId } = await oidc.provider.RefreshToken.find(
      (await session.getTokens()).refresh_token,
    );
    await (await oidc.provider.Grant.find(grantId)).destroy();
    expect((await failure(api("/me"))).reason).toBe("refresh-refused");
    expect(fired("login-required")).toHaveLength(1);
  });
});

test("the password grant, and credentials of no known grant", async () => {
  const server = await backend();
  const provider = oauth2({ tokenEndpoint: server.urls.login, clientId: "app", scope: "a b" });
  const { session } = openSession({ provider });
  await session.login(ALICE);
  expect((await failure(session.login({ email: "alice", password: "x" }))).code).toBe("config");
  expect(server.requests.map(({ fields }) => fields)).toEqual([
    { grant_type: "password", ...ALICE, scope: "a b", client_id: "app" },
  ]);
});
