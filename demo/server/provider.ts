// As much of an OpenID provider as the demo needs. Its tokens are those of the demo's own API.
import { createHash, randomUUID } from "node:crypto";
import { type Context, Hono } from "hono";
import { html } from "hono/html";
import { exportJWK, generateKeyPair, SignJWT } from "jose";
import type { TokenReply } from "./logins.js";

export interface Issuer {
  start(user: string): Promise<TokenReply>;
  refresh(token: string): Promise<TokenReply | undefined>;
  end(token: string): void;
}

const CLIENT_ID = "demo";

const originOf = (c: Context) => new URL(c.req.url).origin;
const issuerOf = (c: Context) => `${originOf(c)}/auth/provider`;
const isOwnPage = (c: Context, url = "") => url.startsWith(`${originOf(c)}/`);

const SIGN_IN_PAGE = html`<!doctype html>
  <html lang="en">
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <meta name="color-scheme" content="light dark" />
    <title>The demo provider</title>
    <link rel="icon" href="data:," />
    <style>
      body { font: 1rem/1.5 system-ui; max-width: 20rem; margin: 4rem auto; padding: 0 1rem }
      input, button { font: inherit; box-sizing: border-box; width: 100%; padding: 0.5rem; margin: 0.3rem 0 }
    </style>
    <h1>The demo provider</h1>
    <form method="post">
      <label>Who are you? <input name="name" value="grace" required /></label>
      <button name="answer" value="yes">Sign in</button>
      <button name="answer" value="no" formnovalidate>Refuse</button>
    </form>
  </html>`;

export function createProvider(issuer: Issuer): Hono {
  const keys = generateKeyPair("ES256");
  const codes = new Map<string, Record<string, string | undefined>>();
  const app = new Hono();

  app.get("/.well-known/openid-configuration", (c) =>
    c.json({
      issuer: issuerOf(c),
      authorization_endpoint: `${issuerOf(c)}/authorize`,
      token_endpoint: `${issuerOf(c)}/token`,
      revocation_endpoint: `${issuerOf(c)}/revoke`,
      jwks_uri: `${issuerOf(c)}/keys`,
      id_token_signing_alg_values_supported: ["ES256"],
    }),
  );
  app.get("/keys", async (c) => c.json({ keys: [await exportJWK((await keys).publicKey)] }));
  app.get("/authorize", (c) => c.html(SIGN_IN_PAGE));

  app.post("/authorize", async (c) => {
    const request = c.req.query();
    if (!isOwnPage(c, request.redirect_uri)) return c.text("Unknown redirect_uri", 400);
    const { name, answer } = await c.req.parseBody();
    const code = randomUUID();
    const back = new URL(`${request.redirect_uri}`);
    back.searchParams.set("state", request.state ?? "");
    if (answer === "yes") {
      codes.set(code, { ...request, name: `${name}` });
      back.searchParams.set("code", code);
    } else back.searchParams.set("error", "access_denied");
    return c.redirect(back, 303);
  });

  async function redeem(c: Context, code: string, verifier: string) {
    const { name = "", nonce, code_challenge } = codes.get(code) ?? {};
    codes.delete(code);
    if (code_challenge !== createHash("sha256").update(verifier).digest("base64url"))
      return undefined;
    const id_token = await new SignJWT({ iss: issuerOf(c), aud: CLIENT_ID, sub: name, name, nonce })
      .setProtectedHeader({ alg: "ES256" })
      .setIssuedAt()
      .setExpirationTime("1h")
      .sign((await keys).privateKey);
    return { ...(await issuer.start(name)), id_token };
  }

  app.post("/token", async (c) => {
    const { code, code_verifier, refresh_token } = await c.req.parseBody();
    const reply = await (code
      ? redeem(c, `${code}`, `${code_verifier}`)
      : issuer.refresh(`${refresh_token}`));
    return reply ? c.json(reply) : c.json({ error: "invalid_grant" }, 400);
  });

  app.post("/revoke", async (c) => {
    issuer.end(`${(await c.req.parseBody()).token}`);
    return c.body(null, 200);
  });

  return app;
}
