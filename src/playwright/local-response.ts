// How the answers to the app's requests are spelt.
import type { Request } from "@playwright/test";
import type { Outgoing } from "./app-request.js";
import type { LocalResponse } from "./last-route.js";
import type { Answer } from "./shared-login.js";

export const EXPIRED: Answer = {
  status: 401,
  headers: { "www-authenticate": 'Bearer error="invalid_token"' },
  body: { error: "invalid_token", message: "The access token has expired" },
};

export function toResponse(request: Outgoing, { status, headers, body }: Answer): LocalResponse {
  const { origin = "*" } = request.headers();
  const isText = typeof body === "string";
  return {
    status,
    headers: {
      ...headers,
      "content-type": isText ? "text/plain" : "application/json",
      "access-control-allow-origin": origin,
      "access-control-allow-credentials": "true",
      "access-control-expose-headers": Object.keys(headers ?? {}).join(", "),
    },
    body: isText || body === null ? (body ?? "") : JSON.stringify(body),
  };
}

/**
 * After a logout by a form or a link, back to the page that it was made on: the server then
 * shows that as it does to a stranger. Not every browser lets a route answer with a redirect.
 */
export function backToApp(request: Request, origin: string): LocalResponse {
  const { referer = request.frame().url() } = request.headers();
  const isElsewhere = referer.startsWith(`${origin}/`) && referer !== request.url();
  const target = new URL(isElsewhere ? referer : origin).href.replaceAll("&", "&amp;");
  const body = `<meta http-equiv="refresh" content="0; url=${target.replaceAll('"', "%22")}">`;
  return { status: 200, headers: { "content-type": "text/html" }, body };
}
