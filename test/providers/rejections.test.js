import axios from "axios";
import ky from "ky";
import { ofetch } from "ofetch";
import { endpoints, TokenkeepError } from "tokenkeep";
import { describe, expect, test } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { backend, failure, instance, loggedIn } from "../support/helpers.js";

const page = (status) => ({ status, headers: { "content-type": "text/html" }, body: "\n<html>Hi" });

async function refreshAnswered(reply, makeProvider = (server) => endpoints(server.urls)) {
  const server = await backend();
  const { session, fired } = instance(server, { provider: makeProvider(server), timeout: 20_000 });
  await session.setTokens(server.login(ALICE).body);
  server.routes["/refresh"] = () => reply;
  const error = await failure(session.refresh());
  const kept = (await session.getTokens())?.refresh_token === `r1-${SECRET}`;
  return {
    error,
    kept,
    server,
    tries: server.to("/refresh").length,
    told: fired("login-required").length,
  };
}

describe("a refresh", () => {
  test.each([
    ...[400, 401, 403].map((status) => ({ status, body: { error: "invalid_grant" } })),
    ...[400, 401, 403, 422].map((status) => ({ status, body: { errors: [{ detail: "No" }] } })),
    { status: 401 },
    { status: 403, body: "Forbidden" },
    { status: 400, body: { token: "echoed", message: "Bad" } },
    { body: { error: "bad_refresh_token" } },
    { body: "error=bad_refresh_token&error_description=No" },
    { body: { code: 4001, msg: "登录过期" } },
    { body: { success: false } },
    { body: { success: false, data: { token: "echoed" } } },
    { body: { errors: { access_token: "invalid", refresh_token: "expired" } } },
    { body: { code: "TOKEN_EXPIRED" } },
    { body: { status: 401, message: "No" } },
    { body: { status: "error" } },
    { body: { data: null, errors: [{ message: "Invalid refresh token" }] } },
  ])("is refused by %j", async (reply) => {
    const { error, ...result } = await refreshAnswered(reply);
    expect(error.reason).toBe("refresh-refused");
    expect(result).toMatchObject({ kept: false, tries: 1, told: 1 });
  });

  test.each([
    "reset",
    ...[408, 409, 429, 500, 503].map((status) => ({ status, body: { error: "invalid_grant" } })),
    ...[200, 400].map((status) => ({ status, body: { error: "temporarily_unavailable" } })),
    { body: { code: 503, msg: "Busy" } },
    { status: 403, body: { message: "API rate limit exceeded" } },
    { status: 400, body: { message: "Rate exceeded" } },
    { status: 400, body: { error: "TooManyRequests" } },
    { status: 400, body: { error: "slow_down" } },
    { status: 403, body: { error: "Request was throttled" } },
    { body: { ok: false, error: "service_unavailable" } },
    { body: { error: "Internal Server Error" } },
    page(502),
  ])("meets an outage in %j", async (reply) => {
    const { error, ...result } = await refreshAnswered(reply);
    expect(error.code).toBe("auth-unavailable");
    expect(result).toMatchObject({ kept: true, tries: 3, told: 0 });
  });

  test.each([
    ...[200, 401, 403].map((status) => [page(status), `got ${status}: an HTML page`]),
    [{ status: 403, body: "Blocked\n<html>Hi" }, "got 403: an HTML page"],
    [{ body: {} }, "Fields seen: none"],
    [{ body: { code: 0, msg: "ok", error: null } }, "Fields seen: code, msg, error"],
    [{ body: { code: 1, msg: "Refreshed successfully", sid: "x" } }, "Fields seen: code, msg, sid"],
    [{ status: 204 }, "got 204"],
    [{ status: 404, body: { error: "Not found" } }, "/refresh got 404: Not found"],
    [{ status: 405 }, "/refresh got 405"],
  ])("keeps the tokens on %j, and says what came", async (reply, words) => {
    const { error, ...result } = await refreshAnswered(reply);
    expect(error).toMatchObject({
      code: "bad-token-reply",
      message: expect.stringContaining(words),
    });
    expect(result).toMatchObject({ kept: true, tries: 1, told: 0 });
  });

  test("that times out in its body keeps the tokens", async () => {
    const server = await backend();
    const { session } = instance(server, { timeout: 300 });
    await session.setTokens(server.login(ALICE).body);
    server.routes["/refresh"] = ({ res }) => void res.writeHead(200).write("{");
    expect((await failure(session.refresh())).code).toBe("auth-unavailable");
    expect(await session.getTokens()).toBeDefined();
  });

  test("recovers within its three tries", async () => {
    const { session, server } = await loggedIn();
    server.routes["/refresh"] = (_request, usual) =>
      server.to("/refresh").length < 3 ? "reset" : usual();
    await session.refresh();
    expect(await session.getAccessToken()).toBe(`a2-${SECRET}`);
  });

  test("is judged by `isRefused` where that has an opinion", async () => {
    const isRefused = ({ status }) => ({ 500: true, 403: false })[status];
    const provider = (server) => endpoints({ ...server.urls, isRefused });
    expect((await refreshAnswered({ status: 500 }, provider)).kept).toBe(false);
    expect((await refreshAnswered({ status: 403 }, provider)).kept).toBe(true);
    expect((await refreshAnswered({ status: 401 }, provider)).kept).toBe(false);
  });

  test.each([
    ["ofetch", (url, body) => ofetch(url, { method: "POST", body })],
    ["ky", (url, json) => ky.post(url, { json }).json()],
    ["axios", (url, body) => axios.post(url, body, { proxy: false }).then(({ data }) => data)],
  ])(
    "through %s is judged by the reply in its error, which is not passed on",
    async (_name, post) => {
      const provider = (server) => ({ refresh: (tokens) => post(server.urls.refresh, tokens) });
      const refused = await refreshAnswered(
        { status: 400, body: { error: "invalid_grant" } },
        provider,
      );
      expect(refused.error.message).toMatch(/refresh-refused.*invalid_grant/);
      expect((await refreshAnswered("reset", provider)).kept).toBe(true);
    },
  );

  test("is refused when a provider throws login-refused", async () => {
    const refresh = () => Promise.reject(new TokenkeepError("login-refused", "Gone"));
    expect((await refreshAnswered({}, () => ({ refresh }))).error.reason).toBe("refresh-refused");
  });
});

test.each([
  { status: 204 },
  { body: "null" },
  { status: 400, body: "Wrong password" },
  { body: { code: 500, msg: "Wrong password" } },
])("a login is refused by %j", async (reply) => {
  const { session, server } = instance(await backend());
  server.routes["/login"] = () => reply;
  expect((await failure(session.login(ALICE))).code).toBe("login-refused");
  expect(server.requests).toHaveLength(1);
});
