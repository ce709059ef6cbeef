// node oidc.js - <seconds>
import express from "express";
import Provider from "oidc-provider";
import { LIFE, serve } from "./serve.js";

const redirectUri = "http://127.0.0.1/callback";

await serve((url) => {
  const provider = new Provider(url, {
    clients: [
      {
        client_id: "app",
        token_endpoint_auth_method: "none",
        grant_types: ["authorization_code", "refresh_token"],
        redirect_uris: [redirectUri],
      },
    ],
    ttl: { AccessToken: LIFE },
    clockTolerance: 0,
    rotateRefreshToken: true,
    cookies: { keys: ["for the tests"] },
    features: { revocation: { enabled: true } },
  });
  const grants = [];
  provider.on("grant.saved", (grant) => grants.push(grant));

  const app = express();
  app.get("/revoke-all", (_req, res) =>
    Promise.all(grants.map((it) => it.destroy())).then(() => res.json({})),
  );
  app.all("/api/me", async (req, res) => {
    const token = await provider.AccessToken.find(req.headers.authorization.split(" ")[1]);
    res.status(token ? 200 : 401).json({ name: token?.accountId });
  });
  return app.use(provider.callback());
});
