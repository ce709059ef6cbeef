import fc from "fast-check";
import { createSession, endpoints, memoryStorage, oauth2 } from "tokenkeep";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { ALICE, createAuthority, SECRET } from "../support/authority.js";
import { backend, failure, instance } from "../support/helpers.js";

/** Too long to wait for, so that an outage costs these tests one try and not three. */
const LATER = { "retry-after": "6" };

const PROVIDERS = {
  endpoints: (url) => endpoints({ login: `${url}/login`, refresh: `${url}/refresh` }),
  oauth2: (url) => oauth2({ tokenEndpoint: `${url}/refresh`, clientId: "app" }),
};

async function verdictOn(reply, kind) {
  const storage = memoryStorage();
  const server = await backend();
  const { session } = instance(server, { storage, provider: PROVIDERS[kind](server.url) });
  await session.setTokens(server.login(ALICE).body);
  server.routes["/refresh"] = () => ({ ...reply, headers: LATER });
  const { code, message } = await failure(session.refresh());
  if (await session.getTokens()) return { verdict: code, message };
  const isQuarantined = JSON.stringify(await storage.read()).includes(`r1-${SECRET}`);
  return { verdict: isQuarantined ? "quarantined" : "revoked", message };
}

const graphQL = (message, code) => ({ data: null, errors: [{ message, extensions: { code } }] });

// biome-ignore format: a table
describe.each([
  ["revoked", "endpoints", [
    [400, { error: "invalid_grant" }],
    [200, { error: "invalid_grant", error_description: "Try again later" }],
  ]],
  ["revoked", "oauth2", [[403, { error: "invalid_grant" }]]],
  ["auth-unavailable", "endpoints", [
    ...["invalid_client", "unauthorized_client", "unsupported_grant_type", "invalid_scope"].map((error) => [400, { error }]),
    [200, { errcode: -1, errmsg: "system busy" }],
    [200, { code: 1, msg: "系统繁忙" }],
    [200, graphQL("connect ECONNREFUSED 10.0.0.1:5432")],
    [400, { code: "ETIMEDOUT" }],
    [400, { message: "Please try again later" }],
    [403, { __type: "ThrottlingException" }],
    [401, { message: "Down for maintenance" }],
    [500, { message: "Unknown error while refreshing the token" }],
    [500, { message: "Unexpected token < in JSON" }],
    [503, { error: "Service Unavailable", message: "Invalid token" }],
    [502, "<html>Your session has expired"],
  ]],
  ["auth-unavailable", "oauth2", [
    [403, { message: "Forbidden" }],
    [403, { error: "blocked" }],
    [403, "error code: 1020"],
    [403, undefined],
  ]],
  ["bad-token-reply", "endpoints", [
    [401, "<html>Your session has expired. Sign in to the network."],
    [404, { message: "Route POST:/auth/token not found" }],
    [200, { access_token: "A", token_type: "DPoP" }],
    [200, { message: "Something failed" }],
  ]],
  ["quarantined", "endpoints", [
    [400, { message: "refreshToken is required" }],
    [403, undefined],
    [401, { message: "Session timed out" }],
    [401, { message: "Invalid token. Try again later." }],
    [500, { message: "jwt expired" }],
    [500, { error: "Internal Server Error", message: "The refresh token has been revoked" }],
    [500, "<!DOCTYPE html><pre>TokenExpiredError: jwt expired</pre>"],
    [401, "<!DOCTYPE html><pre>UnauthorizedError: jwt expired<br> at verify</pre>"],
    [410, "Refresh token expired"],
    [409, { message: "Refresh token already used" }],
    [404, { detail: "Refresh token not found" }],
    [200, { code: 500, msg: "token已过期" }],
    [200, graphQL("Invalid refresh token", "INTERNAL_SERVER_ERROR")],
  ]],
  ["quarantined", "oauth2", [[403, { error: "access_denied" }], [400, { error: "invalid_request" }]]],
])("a refresh gives %s under %s()", (expected, kind, replies) => {
  test.each(replies)("on %i %j", async (status, body) => {
    expect((await verdictOn({ status, body }, kind)).verdict).toBe(expected);
  });
});

test.each([
  [
    { errors: { AccessToken: ["The AccessToken field is required."] } },
    "The AccessToken field is required.",
  ],
  [{ errors: { refresh_token: ["is invalid"] } }, "refresh_token: is invalid"],
  [{ refresh: ["This field is required."] }, "refresh: This field is required."],
  [
    { error: "invalid_client", error_description: "Unknown client" },
    "invalid_client: Unknown client",
  ],
  [{ fault: { faultstring: "Invalid ApiKey" } }, "Invalid ApiKey"],
  ["<!DOCTYPE html><pre>Error: No such client<br> at x</pre>", "Error: No such client"],
  [{ error: "refresh_token_reuse_was_detected_here" }, "refresh_token_reuse_was_detected_here"],
  [{ errors: { token: `Token r1-${SECRET} is no good` } }, "Token *** is no good"],
])("the server's message in %j comes through", async (body, words) => {
  expect((await verdictOn({ status: 400, body }, "endpoints")).message).toContain(words);
});

test.each([{ errcode: -1, errmsg: "system busy" }, graphQL("connect ECONNREFUSED")])(
  "a login that is answered %j is an outage, and the credentials are tried again",
  async (body) => {
    const { api, server, session } = instance(await backend(), { credentials: ALICE });
    server.routes["/login"] = () => ({ body, headers: LATER });
    expect((await failure(session.login())).code).toBe("auth-unavailable");
    delete server.routes["/login"];
    expect((await api("/me")).user).toBe("alice");
  },
);

test.each([
  [500, { error: "Internal Server Error", message: "Invalid password" }],
  [409, { message: "Wrong password" }],
  [423, { message: "The account is locked" }],
  [404, { message: "User not found" }],
  [401, "<!DOCTYPE html><pre>Error: Bad credentials</pre>"],
])("a login that is answered %i %j is refused, and is not sent again", async (status, body) => {
  const { api, server } = instance(await backend(), { credentials: ALICE });
  server.routes["/login"] = () => ({ status, body });
  for (let i = 0; i < 2; i++)
    expect((await failure(api("/me"))).reason).toBe("credentials-refused");
  expect(server.requests).toHaveLength(1);
});

test("a password that comes back in JSON inside JSON is masked", async () => {
  const { session, server } = instance(await backend());
  server.routes["/login"] = ({ text }) => ({ status: 400, body: { error: JSON.stringify(text) } });
  expect((await failure(session.login(ALICE))).message).toContain("***");
});

test("whatever one reply to a refresh says, short of proof, a later start is logged in", async () => {
  const words = fc.oneof(
    fc.string(),
    fc.constantFrom(
      ...["invalid_client", "invalid_request", "invalid_token", "access_denied", "jwt expired"],
      ...["Forbidden", "system busy", "Token revoked", "error", "MFA_REQUIRED", "<html>", "过期"],
    ),
  );
  // No reply holds a new refresh token: that would be the server's word that the old one is spent.
  const name = fc.constantFrom(
    ...["error", "errors", "message", "code", "status", "success", "data", "token", "token_type"],
  );
  const { body } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 2 },
      words,
      fc.boolean(),
      fc.integer({ min: -1, max: 600 }),
      tie("body"),
    ),
    body: fc.dictionary(name, tie("value"), { maxKeys: 3 }),
  }));
  const reply = fc.record({
    status: fc.oneof(
      fc.constantFrom(200, 400, 401, 403, 404, 422, 500),
      fc.integer({ min: 206, max: 599 }),
    ),
    text: fc.oneof(
      body.map((it) => JSON.stringify(it)),
      words,
      fc.json(),
    ),
  });

  const url = "http://auth.test";
  const seen = new Set();
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());
  await fc.assert(
    fc.asyncProperty(
      reply,
      fc.constantFrom("endpoints", "oauth2"),
      async ({ status, text }, kind) => {
        const authority = createAuthority();
        const shared = { provider: PROVIDERS[kind](url), storage: memoryStorage() };
        const broken = async () =>
          new Response(status === 304 ? null : text, { status, headers: LATER });
        const first = createSession({ ...shared, fetch: broken });
        await first.setTokens(authority.login(ALICE).body);
        seen.add(await first.refresh().catch((error) => error.code));
        await first.close();

        vi.advanceTimersByTime(6000);
        async function healthy(_url, { body }) {
          const sent = kind === "oauth2" ? Object.fromEntries(body) : JSON.parse(body);
          const answer = authority.refresh(sent.refresh_token);
          return Response.json(answer.body, answer);
        }
        const later = createSession({ ...shared, fetch: healthy });
        authority.expire();
        const rejected = (await later.getTokens()).access_token;
        expect(authority.userOf(await later.getAccessToken({ rejected }))).toBe("alice");
        expect(authority.counts.reuses).toBe(0);
        await later.close();
      },
    ),
    { seed: Number(process.env.SEED ?? 1), numRuns: 2000 },
  );
  expect([...seen].sort()).toEqual([
    "auth-unavailable",
    "bad-token-reply",
    "login-required",
    undefined,
  ]);
});
