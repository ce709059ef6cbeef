import { once } from "node:events";
import { createServer } from "node:http";
import Provider from "oidc-provider";
import { CookieJar } from "tough-cookie";
import { onTestFinished } from "vitest";
import { SECRET } from "./authority.js";

export const CLIENT_SECRET = `${SECRET} +:%&`;
export const REDIRECT_URI = "http://127.0.0.1/callback";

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

  /** Plays the person: signs in, consents, and resolves to the URL that they come back to. */
  async function signIn(start) {
    const jar = new CookieJar();
    const prompts = ["login", "consent"];
    let next = `${start}`;
    while (!next.startsWith(REDIRECT_URI)) {
      const form = next.includes("/interaction/") && {
        method: "POST",
        body: new URLSearchParams({ prompt: prompts.shift(), login: "alice" }),
      };
      const headers = { cookie: jar.getCookieStringSync(next) };
      const response = await fetch(next, { redirect: "manual", headers, ...form });
      if (!response.headers.has("location")) throw new Error(await response.text());
      for (const cookie of response.headers.getSetCookie()) jar.setCookieSync(cookie, next);
      next = new URL(response.headers.get("location"), url).href;
    }
    return new URL(next);
  }

  const endpoints = {
    tokenEndpoint: `${url}/token`,
    revocationEndpoint: `${url}/token/revocation`,
  };
  return { url, provider, counts, signIn, endpoints };
}
