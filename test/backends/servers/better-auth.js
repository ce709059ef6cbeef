// node better-auth.js cookies|bearer <seconds>. Carol has a second factor.
import { betterAuth } from "better-auth";
import { memoryAdapter } from "better-auth/adapters/memory";
import { fromNodeHeaders, toNodeHandler } from "better-auth/node";
import { bearer, twoFactor } from "better-auth/plugins";
import express from "express";
import { LIFE, MODE, PASSWORD, serve } from "./serve.js";

await serve(async (baseURL) => {
  const tables = { user: [], session: [], account: [], verification: [], twoFactor: [] };
  const auth = betterAuth({
    baseURL,
    secret: "a secret for the tests, of 32 characters or more",
    database: memoryAdapter(tables),
    emailAndPassword: { enabled: true },
    session: { expiresIn: LIFE, updateAge: 1 },
    plugins: [twoFactor(), ...(MODE === "bearer" ? [bearer()] : [])],
    telemetry: { enabled: false },
    logger: { disabled: true },
  });
  for (const name of ["alice", "carol"]) {
    await auth.api.signUpEmail({
      body: { name, email: `${name}@example.com`, password: PASSWORD },
    });
  }
  tables.user[1].twoFactorEnabled = true;

  const app = express();
  app.all("/api/auth/*path", toNodeHandler(auth));
  app.all("/api/me", async (req, res) => {
    const { headers, response } = await auth.api.getSession({
      headers: fromNodeHeaders(req.headers),
      returnHeaders: true,
    });
    res.setHeaders(headers);
    res.status(response ? 200 : 401).json({ name: response?.user.name });
  });
  app.get("/revoke-all", (_req, res) => {
    tables.session.length = 0;
    res.json({});
  });
  return app;
});
