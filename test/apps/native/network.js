// React Native's XMLHttpRequest is native code. This one answers from a strict server in memory.
import { createAuthority } from "../../support/authority.js";

export const server = createAuthority();

function answer(url, headers, body) {
  const [, path, query = ""] = /^https:\/\/api\.example\.com([^?]*)\??(.*)$/.exec(url);
  if (path === "/hang") return undefined;
  if (path === "/login") {
    const reply = server.login(JSON.parse(body));
    return { ...reply, body: { ...reply.body, user: { name: "Zoë" } } };
  }
  if (path === "/refresh") return server.refresh(JSON.parse(body).refresh_token);
  const token = headers.authorization?.slice("Bearer ".length) ?? query.split("token=")[1];
  const user = server.userOf(token);
  const key = headers["idempotency-key"];
  return user ? { status: 200, body: { user, body, key } } : { status: 401, body: {} };
}

export class XMLHttpRequest {
  _headers = {};
  onloadend = null;
  open(_method, url) {
    this.responseURL = url;
  }
  setRequestHeader(name, value) {
    this._headers[name.toLowerCase()] = value;
  }
  getAllResponseHeaders() {
    return "content-type: application/json";
  }
  abort() {
    this.onabort?.();
  }
  send(body) {
    const reply = answer(this.responseURL, this._headers, body);
    if (!reply) return;
    setTimeout(() => {
      const text = JSON.stringify(reply.body);
      Object.assign(this, {
        readyState: 4,
        status: reply.status,
        response: text,
        responseText: text,
      });
      this.onload?.();
      this.onloadend?.();
    }, 0);
  }
}
