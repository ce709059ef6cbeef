import { endpoints, memoryStorage } from "tokenkeep";
import { expect, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { backend, failure, instance, loggedIn } from "../support/helpers.js";

test.each([
  (refresh_token) => ({ refresh_token }),
  (refresh_token) => ({ access_token: null, refresh_token }),
  (refresh_token) => ({ access_token: "", refresh_token, expires_at: 0 }),
  (refresh_token) => ({ data: { refresh_token }, expires_in: 3600 }),
])("setTokens(%s) is renewed at first use, by any session on the storage", async (wrap) => {
  const server = await backend();
  const storage = memoryStorage();
  const { session } = instance(server, { storage });
  await session.setTokens(wrap(server.login(ALICE).body.refresh_token));
  const { status, loginId } = session.getState();
  expect([status, server.requests]).toEqual(["logged-in", []]);
  expect((await instance(server, { storage }).api("/me")).user).toBe("alice");
  expect(server.requests.map(({ path }) => path)).toEqual(["/refresh", "/me"]);
  await session.getAccessToken();
  expect(session.getState().loginId).toBe(loginId);
});

test("it is sent back under the name that it came with", async () => {
  const { session, server } = instance(await backend());
  await session.setTokens({ refreshToken: "from-elsewhere" });
  await failure(session.getAccessToken());
  expect(server.to("/refresh")[0].fields).toEqual({ refreshToken: "from-elsewhere" });
});

test.each([
  { refresh_token: "" },
  { refresh_token: null },
  { success: false, refresh_token: "echoed-back" },
  Response.json({ refresh_token: "echoed-back" }, { status: 400 }),
])("%j is refused, and the login stays", async (reply) => {
  const { session, api } = await loggedIn();
  expect((await failure(session.setTokens(reply))).code).toBe("bad-token-reply");
  expect((await api("/me")).user).toBe("alice");
});

test("a provider with no refresh route gets a `config` error", async () => {
  const server = await backend();
  const { session } = instance(server, { provider: endpoints({ login: server.urls.login }) });
  const error = await failure(session.setTokens({ refresh_token: "of-no-use" }));
  expect([error.code, error.message]).toEqual(["config", expect.stringContaining("refresh")]);
});
