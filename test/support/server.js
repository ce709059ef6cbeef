import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { createAuthority } from "./authority.js";

function parseFields(text) {
  try {
    return JSON.parse(text);
  } catch {
    return Object.fromEntries(new URLSearchParams(text));
  }
}

/**
 * A loopback server that records its requests. The handler returns `{ status, headers, body }`,
 * `"reset"` to drop the connection, or nothing if it has answered through `request.res` itself.
 */
export async function listen(handler, tls) {
  const requests = [];
  const settings = { preflightDelay: 0 };
  const server = tls ? https.createServer(tls) : http.createServer();
  server.on("request", async (req, res) => {
    const bytes = await buffer(req).catch(() => undefined);
    if (!bytes) return;
    const url = new URL(req.url, "http://server");
    const text = bytes.toString();
    const { method, headers } = req;
    const request = { method, headers, url, path: url.pathname, text, res };
    request.fields = parseFields(text);
    request.bearer = headers.authorization?.replace("Bearer ", "");
    request.cookies = Object.fromEntries(
      (headers.cookie ?? "").split("; ").map((c) => c.split("=")),
    );
    const cors = headers.origin && {
      "access-control-allow-origin": headers.origin,
      "access-control-allow-credentials": "true",
      "access-control-allow-headers": headers["access-control-request-headers"] ?? "",
      "access-control-max-age": "600",
    };
    if (method === "OPTIONS" && cors) {
      if (settings.preflightDelay) await sleep(settings.preflightDelay);
      return res.writeHead(204, cors).end();
    }

    requests.push(request);
    const reply = await handler(request);
    if (reply === "reset") return req.socket.destroy();
    if (!reply) return;
    const isJSON = typeof reply.body === "object" && !(reply.body instanceof Uint8Array);
    const type = isJSON ? "application/json" : "text/plain";
    res.writeHead(reply.status ?? 200, { "content-type": type, ...cors, ...reply.headers });
    res.end(isJSON ? JSON.stringify(reply.body) : reply.body);
  });
  // A server that closes idle connections races with the client that reuses them.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1", 4096), "listening");
  return {
    url: `${tls ? "https" : "http"}://127.0.0.1:${server.address().port}`,
    requests,
    settings,
    to: (path) => requests.filter((request) => request.path === path),
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}

/**
 * A strict auth API. `routes[path] = (request, usual) => reply` changes one route.
 * With `cookie: "refresh"` the refresh token is an httpOnly cookie; with `"session"` both are.
 */
export async function startBackend({ life, cookie } = {}) {
  const authority = createAuthority({ life });
  const routes = {};

  function deliver(reply) {
    if (!cookie || reply.status !== 200) return reply;
    const { refresh_token, access_token, expires_in } = reply.body;
    const cookies = [`rt=${refresh_token}; HttpOnly; Path=/refresh`];
    if (cookie === "session") cookies.push(`sid=${access_token}; HttpOnly; Path=/`);
    const body = cookie === "session" ? { ok: true } : { access_token, expires_in };
    return { headers: { "set-cookie": cookies }, body };
  }

  function usual({ path, fields, bearer, cookies, text, method }) {
    const token = cookie === "session" ? cookies.sid : bearer;
    if (path === "/login") return deliver(authority.login(fields));
    if (path === "/logout") return authority.logout(token);
    if (path === "/refresh") {
      return deliver(authority.refresh(cookie ? cookies.rt : fields.refresh_token));
    }
    const user = authority.userOf(token);
    return user ? { body: { user, method, text } } : { status: 401, body: { error: "expired" } };
  }

  const server = await listen((request) =>
    routes[request.path] ? routes[request.path](request, () => usual(request)) : usual(request),
  );
  const urls = Object.fromEntries(
    ["login", "refresh", "logout"].map((name) => [name, `${server.url}/${name}`]),
  );

  /**
   * Holds the next request to `path`. With `when: "after"` the server has acted on it and only
   * the reply is held. Otherwise it has not, and `drop()` means that it never will.
   */
  function hold(path, when = "before") {
    const gate = {};
    const released = new Promise((resolve) => {
      gate.release = () => resolve(true);
      gate.drop = () => resolve(false);
    });
    gate.reached = new Promise((resolve) => {
      routes[path] = async (request, answer) => {
        delete routes[path];
        const early = when === "after" && answer();
        resolve(request);
        return (await released) ? early || answer() : "reset";
      };
    });
    return gate;
  }

  return Object.assign(authority, server, { routes, urls, hold });
}
