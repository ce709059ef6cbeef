// node cognito.js - <seconds>, in an empty folder. An API that checks its tokens shares the port.
import { createRequire } from "node:module";
import express from "express";
import { createRemoteJWKSet, jwtVerify } from "jose";
import { LIFE, PASSWORD, serve } from "./serve.js";

const require = createRequire(import.meta.url);
const logger = require("pino")({ level: "silent" });
const { application } = await require("cognito-local").createDefaultServer(logger);

const app = express();
let keys;
let client;

async function call(url, action, body) {
  const headers = {
    "content-type": "application/x-amz-json-1.1",
    "x-amz-target": `AWSCognitoIdentityProviderService.${action}`,
  };
  const response = await fetch(url, { method: "POST", headers, body: JSON.stringify(body) });
  if (!response.ok) throw new Error(`${action}: ${await response.text()}`);
  return response.json();
}

async function setUp(url) {
  const { UserPool } = await call(url, "CreateUserPool", {
    PoolName: "tests",
  });
  const pool = { UserPoolId: UserPool.Id };
  const validity = { AccessTokenValidity: LIFE, TokenValidityUnits: { AccessToken: "seconds" } };
  const { UserPoolClient } = await call(url, "CreateUserPoolClient", {
    ...pool,
    ...validity,
    ClientName: "app",
  });
  const user = { ...pool, Username: "alice@example.com" };
  async function createUser() {
    await call(url, "AdminCreateUser", { ...user, MessageAction: "SUPPRESS" });
    await call(url, "AdminSetUserPassword", { ...user, Password: PASSWORD, Permanent: true });
  }
  await createUser();
  keys = createRemoteJWKSet(new URL(`${url}/${UserPool.Id}/.well-known/jwks.json`));
  return {
    clientId: UserPoolClient.ClientId,
    revoke: () => call(url, "AdminDeleteUser", user).then(createUser),
  };
}

await serve((url) => {
  app.get("/givens", async (_req, res) => {
    client ??= await setUp(url);
    res.json({ clientId: client.clientId });
  });
  app.get("/revoke-all", (_req, res) => client.revoke().then(() => res.json({})));
  app.all("/api/me", (req, res) =>
    jwtVerify(req.headers.authorization.split(" ")[1], keys).then(
      ({ payload }) => res.json({ name: payload.username && "alice" }),
      () => res.status(401).json({}),
    ),
  );
  return app.use(application);
});
