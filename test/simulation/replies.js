/**
 * What a server says when it gives no token. Each reply has the verdict that the docs promise for
 * it, which only the referee is told. A body may echo the secret that was sent.
 */
const reply = (verdict, status, body, retryAfter) => ({ verdict, status, body, retryAfter });

const revoked = reply("revoked", 400, () => ({ error: "invalid_grant" }));

const UNCONFIRMED = [
  reply("unconfirmed", 403, () => ""),
  reply("unconfirmed", 401, (secret) => ({ message: `Not accepted: ${secret}` })),
  reply("unconfirmed", 422, () => ({ errors: ["Unprocessable"] })),
  reply("unconfirmed", 200, () => ({ success: false, code: 401, message: "Denied" })),
  reply("unconfirmed", 404, () => ({ message: "Refresh token is invalid" })),
  reply("unconfirmed", 500, () => ({ message: "Token expired" })),
];

/** How a backend may reject a refresh token that is spent or revoked. */
export const REJECTIONS = [revoked, revoked, revoked, revoked, ...UNCONFIRMED];

/** From a logout route that wants a valid access token. */
export const TOKEN_EXPIRED = reply("expired", 401, () => ({ message: "Unauthorized" }));

export const WRONG_PASSWORD = reply("wrongPassword", 401, (secret) => ({
  message: `Wrong: ${secret}`,
}));

/** For each fault, what may be answered in place of a backend that has not seen the request. */
export const FAULT_REPLIES = {
  outage: [
    reply("outage", 503, () => ""),
    reply("outage", 502, () => "<html>Bad gateway</html>"),
    reply("outage", 500, (secret) => ({ message: `No database for ${secret}` })),
    reply("outage", 503, () => ({ error: "invalid_grant" })),
    reply("outage", 408, () => ""),
    reply("outage", 409, () => ({ message: "Conflict" })),
    reply("outage", 400, () => ({ error: "temporarily_unavailable" })),
    reply("outage", 429, () => ({ message: "Too many requests" })),
    reply("outage", 429, () => "", 2),
    reply("outage", 503, () => "", 20),
  ],
  misrouted: [
    reply("unusable", 200, () => "<html>Welcome to the hotel</html>"),
    reply("unusable", 403, () => "<html>Blocked</html>"),
    reply("unusable", 404, () => ({ message: "No such route" })),
    reply("unusable", 200, () => ({})),
  ],
  gateway: UNCONFIRMED,
  wrongClient: [reply("unusable", 401, () => ({ error: "invalid_client" }))],
};

/** To a login, these replies mean that the credentials are wrong, which has a fault of its own. */
export const ONLY_FOR_REFRESH = ["gateway", "wrongClient"];

export const tokenResponse = (tokens) => reply("success", 200, () => tokens);
export const NO_CONTENT = reply("done", 204, () => null);

export function toResponse({ status, body, retryAfter }, secret) {
  const content = body(secret);
  const headers = retryAfter ? { "retry-after": `${retryAfter}` } : {};
  if (content && typeof content === "object") return Response.json(content, { status, headers });
  return new Response(content, { status, headers });
}
