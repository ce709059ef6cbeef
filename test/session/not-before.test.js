// A JWT is not valid before its `nbf` (RFC 7519 §4.1.5).
import { beforeEach, describe, expect, test } from "vitest";
import { stopClock } from "../support/clock.js";
import { backend, failure, instance, shiftClock } from "../support/helpers.js";
import { jwt } from "../support/jwt.js";

beforeEach(stopClock);

const seconds = () => Math.floor(Date.now() / 1000);
const dated = (offset = 0) => ({ date: new Date(Date.now() + offset).toUTCString() });

/** The API rejects the first `rejections` calls. Its `Date` header is readable unless `headers` says no. */
async function withTokens(tokens, { rejections = 1, headers = dated } = {}) {
  const it = instance(await backend());
  const { server, session } = it;
  server.routes["/refresh"] = () => ({ body: { access_token: "renewed" } });
  server.routes["/me"] = ({ bearer }) =>
    server.to("/me").length > rejections
      ? { body: { bearer } }
      : { status: 401, headers: headers() };
  await session.setTokens({ refresh_token: "R", ...tokens });
  return it;
}

describe("an access token that is rejected before its `nbf`", () => {
  test.each([
    ["the server's clock", dated],
    ["this clock, where CORS hides the server's", () => ({ date: "" })],
  ])("is sent again when it is valid by %s, and nothing is renewed", async (_name, headers) => {
    const token = jwt({ iat: seconds(), nbf: seconds() + 1 });
    const { api, server, events } = await withTokens({ token }, { headers });
    expect(await api.post("/me")).toEqual({ bearer: token });
    expect([server.to("/refresh"), events.length]).toEqual([[], 1]);
  });

  test("is waited for when it has come from a renewal", async () => {
    const { api, server } = await withTokens({ token: "expired" }, { rejections: 2 });
    const token = jwt({ nbf: seconds() + 1 });
    server.routes["/refresh"] = () => ({ body: { token } });
    expect(await api("/me")).toEqual({ bearer: token });
    expect(server.to("/refresh")).toHaveLength(1);
  });

  test("is renewed if it is rejected again once it is valid", async () => {
    const { api } = await withTokens({ token: jwt({ nbf: seconds() + 1 }) }, { rejections: 2 });
    expect(await api("/me")).toEqual({ bearer: "renewed" });
  });

  test("gives the caller the 401 if the wait would be long, and the login stays", async () => {
    const token = jwt({ iat: seconds(), nbf: seconds() + 600 });
    const { api, server, session } = await withTokens({ token, refresh_token: undefined });
    expect((await failure(api("/me"))).status).toBe(401);
    expect([server.requests.length, session.getState().status]).toEqual([1, "logged-in"]);
  });

  test("gives the caller the 401 if the body cannot be sent twice", async () => {
    const { api, server } = await withTokens({ token: jwt({ nbf: seconds() + 5 }) });
    const body = new Blob(["once"]).stream();
    expect((await failure(api.post("/me", { body }))).status).toBe(401);
    expect(server.requests).toHaveLength(1);
  });

  test("is handed out again by getAccessToken()", async () => {
    const token = jwt({ nbf: seconds() + 1 });
    const { session } = await withTokens({ token });
    expect(await session.getAccessToken({ rejected: token })).toBe(token);
    shiftClock(1000);
    expect(await session.getAccessToken({ rejected: token })).toBe("renewed");
  });
});

test.each([
  ["the server's clock shows that it has passed", () => dated(3600_000)],
  ["only this clock, which is behind, says that it is ahead", () => ({ date: "" })],
])("a rejected token is renewed if %s", async (_name, headers) => {
  const issued = seconds() + 3500;
  const { api } = await withTokens({ token: jwt({ iat: issued, nbf: issued }) }, { headers });
  expect(await api("/me")).toEqual({ bearer: "renewed" });
});

describe("a refresh token whose `nbf` is far ahead", () => {
  const tokens = () => ({
    token: "A",
    expires_in: 600,
    refresh_token: jwt({ iat: seconds(), nbf: seconds() + 600 }),
  });

  test("is not sent for a 401", async () => {
    const { api, server } = await withTokens(tokens());
    expect((await failure(api("/me"))).status).toBe(401);
    expect(server.to("/refresh")).toEqual([]);
  });

  test("is not sent for an early renewal, but at the expiry", async () => {
    const { session } = await withTokens(tokens());
    shiftClock(550_000);
    expect(await session.getAccessToken()).toBe("A");
    shiftClock(50_000);
    expect(await session.getAccessToken()).toBe("renewed");
  });
});

test("a token whose `nbf` is in milliseconds by mistake is renewed as usual", async () => {
  const { api } = await withTokens({ token: jwt({ nbf: Date.now() - 5000 }) });
  expect(await api("/me")).toEqual({ bearer: "renewed" });
});
