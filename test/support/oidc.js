import { once } from "node:events";
import { createServer } from "node:http";
import Provider from "oidc-provider";
import { onTestFinished } from "vitest";
import { SECRET } from "./authority.js";
import { playSignIn, REDIRECT_URI } from "./sign-in.js";

export const CLIENT_SECRET = `${SECRET} +:%&`;

/** The real `oidc-provider`, with rotation on: a reused refresh token revokes its grant. */
export async function startOidc() {
  const server = createServer();
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    server.closeAllConnections();
  });
  const url = `http://127.0.0.1:${server.address().port}`;

  const machine = {
    client_secret: CLIENT_SECRET,
    grant_types: ["client_credentials"],
    response_types: [],
  };
  const provider = new Provider(url, {
    clients: [
      { ...machine, client_id: "basic:client" },
      { ...machine, client_id: "body", token_endpoint_auth_method: "client_secret_post" },
      {
        client_id: "spa",
        token_endpoint_auth_method: "none",
        grant_types: ["authorization_code", "refresh_token"],
        redirect_uris: [REDIRECT_URI],
      },
    ],
    scopes: ["openid", "offline_access", "api"],
    rotateRefreshToken: true,
    cookies: { keys: ["test"] },
    features: { clientCredentials: { enabled: true }, revocation: { enabled: true } },
  });
  server.on("request", provider.callback());

  const counts = { granted: 0, refused: 0, revoked: 0 };
  provider.on("grant.success", () => counts.granted++);
  provider.on("grant.error", () => counts.refused++);
  provider.on("grant.revoked", () => counts.revoked++);

  const endpoints = {
    tokenEndpoint: `${url}/token`,
    revocationEndpoint: `${url}/token/revocation`,
  };
  return { url, provider, counts, signIn: playSignIn, endpoints };
}
