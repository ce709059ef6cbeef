// The site of `shop-app.js`, on the strict server. Its replies to a login and a refresh differ in form.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { createAuthority } from "../support/authority.js";
import { listen } from "../support/server.js";

const read = (path) => readFileSync(new URL(path, import.meta.url), "utf8");
const html = (body, headers) => ({ headers: { "content-type": "text/html", ...headers }, body });

const APP = `<output></output><button id="load">Load</button><button id="out">Log out</button>
  <script>${read("../../node_modules/axios/dist/axios.min.js")}</script>
  <script type="module">${read("shop-app.js")}</script>`;
const LOGIN_PAGE = `<form method="post"><label>Name <input name="username"></label>
  <label>Password <input name="password" type="password"></label><button>Log in</button></form>`;

/** `door` may answer a request first, as a gateway would. */
export async function startShop({ life, tls, loginDelay = 0, door } = {}) {
  const authority = createAuthority({ life });
  const refreshTokens = [];
  function noted(reply) {
    if (reply.status === 200) refreshTokens.push(reply.body.refresh_token);
    return reply;
  }

  function logInByPage({ fields }) {
    const { status, body } = noted(authority.login(fields));
    if (status !== 200) return html(`<p role="alert">Wrong password</p>${LOGIN_PAGE}`);
    const script = `localStorage.token = "${body.access_token}"; localStorage.refresh = "${body.refresh_token}"`;
    const cookie = { "set-cookie": `sid=${body.access_token}; HttpOnly; Path=/` };
    return html(`<script>${script}; location.replace("/")</script>`, cookie);
  }

  async function logIn({ fields }) {
    await sleep(loginDelay);
    const { status, body } = noted(authority.login(fields));
    if (status !== 200) return { status, body };
    const user = { name: fields.username };
    return {
      body: { token: body.access_token, refreshToken: body.refresh_token, ttl: life, user },
    };
  }

  function refresh({ fields }) {
    const { status, body } = noted(authority.refresh(fields.refreshToken));
    if (status !== 200) return { status, body };
    const session = { accessToken: body.access_token, refreshToken: body.refresh_token };
    return { status: 201, body: { data: { session: { ...session, expiresIn: life ?? 3600 } } } };
  }

  function logInByCookie({ fields }) {
    const { status, body } = authority.login(fields);
    if (status !== 200) return { status, body };
    const gone = "old=stale; Path=/; Expires=Thu, 01 Jan 1970 00:00:00 GMT";
    return {
      headers: { "set-cookie": [gone, `sid=${body.access_token}; HttpOnly; Path=/`] },
      body: {},
    };
  }

  function inTwoCookies({ status, body }) {
    if (status !== 200) return { status, body };
    const cookies = [`sid=${body.access_token}`, `rt=${body.refresh_token}`];
    return {
      headers: { "set-cookie": cookies.map((it) => `${it}; HttpOnly; Path=/`) },
      body: { second: body.refresh_token },
    };
  }

  function route(request) {
    const { path, method, bearer, cookies, text } = request;
    if (path === "/") return html(APP);
    if (path === "/login") return method === "GET" ? html(LOGIN_PAGE) : logInByPage(request);
    if (path === "/auth/login") return logIn(request);
    if (path === "/auth/cookie") return logInByCookie(request);
    if (path === "/auth/cookies") return inTwoCookies(authority.login(request.fields));
    if (path === "/auth/cookies/refresh") return inTwoCookies(authority.refresh(cookies.rt));
    if (path === "/auth/refresh") return refresh(request);
    if (path === "/auth/session") return authority.logout(bearer);
    if (path === "/counts") return { body: authority.counts };
    const user = authority.userOf(bearer ?? cookies.sid);
    if (path === "/account") return html(`<h1>${user ?? "Nobody"}</h1>`);
    if (path === "/api/moved") return { status: 303, headers: { location: "/api/me" } };
    return user ? { body: { user, method, text } } : { status: 401, body: { error: "expired" } };
  }

  const server = await listen((request) => door?.(request) ?? route(request), tls);
  onTestFinished(server.close);
  return Object.assign(authority, server, { refreshTokens });
}
