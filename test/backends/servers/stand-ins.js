// node stand-ins.js <name> <seconds>. Each answers as its vendor's docs describe, and is strict
// about whatever those docs require of a request.
import { randomBytes } from "node:crypto";
import express from "express";
import { createAuthority } from "../../support/authority.js";
import { LIFE, MODE, PASSWORD, serve } from "./serve.js";

const authority = Object.assign(createAuthority({ life: LIFE }), { password: PASSWORD });
const app = express().use(express.json(), express.urlencoded());
const bearerOf = (req) => req.headers.authorization?.replace("Bearer ", "");
const logIn = (name, password) => authority.login({ username: name?.split("@")[0], password });

/** Sends the authority's tokens in the vendor's shape, or else the vendor's refusal. */
function answer(res, { status, body }, shape, [refusalStatus, refusal]) {
  if (status === 200) res.json(shape(body));
  else res.status(refusalStatus).json(refusal);
}

function oauthTokens(path, isComplete, refusalStatus) {
  app.post(path, ({ body }, res) => {
    if (body.client_id !== "app" || !isComplete(body))
      return res.status(400).json({ error: "invalid_request" });
    const reply =
      body.grant_type === "password"
        ? logIn(body.username, body.password)
        : authority.refresh(body.refresh_token);
    answer(res, reply, (it) => ({ ...it, token_type: "Bearer" }), [
      refusalStatus,
      { error: "invalid_grant" },
    ]);
  });
}

const STAND_INS = {
  aspnet() {
    const shape = (it) => ({ accessToken: it.access_token, refreshToken: it.refresh_token });
    app.post("/api/auth/login", ({ body }, res) =>
      answer(res, logIn(body.username, body.password), shape, [401]),
    );
    app.post("/api/token/refresh", ({ body }, res) => {
      if (body.accessToken)
        return answer(res, authority.refresh(body.refreshToken), shape, [
          400,
          "Invalid client request",
        ]);
      res.status(400).json({ errors: { AccessToken: ["The AccessToken field is required."] } });
    });
    app.post("/api/token/revoke", (req, res) =>
      res.sendStatus(
        authority.userOf(bearerOf(req)) ? authority.logout(bearerOf(req)).status : 401,
      ),
    );
  },

  firebase() {
    const refusal = (message) => [400, { error: { code: 400, message } }];
    app.use("/v1", (req, res, next) => (req.query.key === "key" ? next() : res.sendStatus(403)));
    app.post("/v1/accounts\\:signInWithPassword", ({ body }, res) => {
      const shape = (it) => ({
        idToken: it.access_token,
        ...(body.returnSecureToken && { refreshToken: it.refresh_token, expiresIn: `${LIFE}` }),
      });
      answer(res, logIn(body.email, body.password), shape, refusal("INVALID_LOGIN_CREDENTIALS"));
    });
    app.post("/v1/token", ({ body }, res) => {
      const reply =
        body.grant_type === "refresh_token" ? authority.refresh(body.refresh_token) : {};
      const shape = (it) => ({
        id_token: it.access_token,
        refresh_token: it.refresh_token,
        expires_in: `${LIFE}`,
      });
      answer(res, reply, shape, refusal("TOKEN_EXPIRED"));
    });
  },

  supabase() {
    app.use("/auth", (req, res, next) =>
      req.headers.apikey === "key" ? next() : res.sendStatus(401),
    );
    app.post("/auth/v1/token", ({ body, query }, res) => {
      const isLogin = query.grant_type === "password";
      const reply = isLogin
        ? logIn(body.email, body.password)
        : authority.refresh(body.refresh_token);
      const msg = isLogin
        ? "Invalid login credentials"
        : "Invalid Refresh Token: Refresh Token Not Found";
      answer(res, reply, (it) => ({ ...it, token_type: "bearer", user: { id: "1" } }), [
        400,
        { code: 400, msg },
      ]);
    });
    app.post("/auth/v1/logout", (req, res) => {
      if (authority.userOf(bearerOf(req)))
        return res.sendStatus(authority.logout(bearerOf(req)).status);
      res
        .status(403)
        .json({ code: 403, error_code: "bad_jwt", msg: "invalid JWT: token is expired" });
    });
  },

  auth0() {
    oauthTokens(
      "/oauth/token",
      (body) => body.grant_type !== "password" || (body.audience && body.scope),
      403,
    );
    app.post("/oauth/revoke", ({ body }, res) => {
      authority.logout(body.token.replace("r", "a"));
      res.end();
    });
  },

  entra: () => oauthTokens("/oauth2/v2.0/token", (body) => body.scope, 400),

  sanctum() {
    const sessions = new Map();
    const random = () => `${randomBytes(16).toString("base64")}`;
    app.use((req, res, next) => {
      const cookies = new URLSearchParams(req.headers.cookie?.replaceAll("; ", "&"));
      const isStateful = !req.path.startsWith("/api/") || req.headers.referer || req.headers.origin;
      const found = isStateful && sessions.get(cookies.get("laravel_session"));
      req.session = found?.until > Date.now() ? found : { id: random(), xsrf: random() };
      req.session.until = Date.now() + LIFE * 1000;
      sessions.set(req.session.id, req.session);
      if (isStateful) {
        res.cookie("XSRF-TOKEN", req.session.xsrf, { maxAge: LIFE * 1000 });
        res.cookie("laravel_session", req.session.id, { maxAge: LIFE * 1000, httpOnly: true });
      }
      if (req.method === "GET" || req.headers["x-xsrf-token"] === req.session.xsrf) return next();
      res.status(419).json({ message: "CSRF token mismatch." });
    });
    app.get("/sanctum/csrf-cookie", (_req, res) => res.sendStatus(204));
    app.post("/login", ({ body, session }, res) => {
      if (body.password !== PASSWORD)
        return res.status(422).json({ message: "These credentials do not match our records." });
      session.user = { id: 1, name: body.email.split("@")[0] };
      res.json({ two_factor: false });
    });
    app.post("/logout", ({ session }, res) => res.sendStatus(sessions.delete(session.id) && 204));
    app.all(["/api/user", "/api/me"], ({ session }, res) =>
      session.user ? res.json(session.user) : res.status(401).json({ message: "Unauthenticated." }),
    );
    authority.revoke = () => sessions.clear();
  },
};

STAND_INS[MODE]();
app.get("/revoke-all", (_req, res) => res.json(authority.revoke() ?? {}));
app.all("/api/me", (req, res) => {
  const name = authority.userOf(bearerOf(req));
  res.status(name ? 200 : 401).json({ name });
});
await serve(() => app);
