import { endpoints } from "tokenkeep";
import { expect, test } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { backend, instance, shiftClock, until } from "../support/helpers.js";

async function start(options, { life, ...sessionOptions } = {}) {
  const server = await backend({ life });
  return instance(server, {
    provider: endpoints({ ...server.urls, ...options }),
    ...sessionOptions,
  });
}

test("encoding, headers and refreshField shape the requests", async () => {
  const { session, server } = await start({
    encoding: "form",
    headers: { apikey: "k" },
    refreshField: "rt",
  });
  server.routes["/refresh"] = ({ fields }) => server.refresh(fields.rt);
  await session.login({ ...ALICE, otp: undefined });
  await session.refresh();
  expect(server.requests.map(({ fields }) => fields)).toEqual([ALICE, { rt: `r1-${SECRET}` }]);
  for (const { headers } of server.requests) {
    expect(headers).toMatchObject({
      apikey: "k",
      "content-type": expect.stringContaining("urlencoded"),
    });
  }
});

test("with no refresh route, the session logs in again shortly before expiry", async () => {
  const { api, server } = await start({ refresh: undefined }, { life: 3600, credentials: ALICE });
  await api("/me");
  shiftClock(3560_000);
  await api("/me");
  await until(() => server.counts.logins === 2);
  expect(server.to("/me")).toHaveLength(2);
});

test.each([
  ["the access token", { token: "A" }, "A"],
  ["the refresh token, if there is one", { token: "A", refresh: "R" }, "R"],
])('refreshVia: "bearer" renews with %s', async (_name, reply, bearer) => {
  const { session, server } = await start({ refreshVia: "bearer" });
  server.routes["/refresh"] = () => ({ body: { token: "B" } });
  await session.setTokens(reply);
  await session.refresh();
  expect(server.requests).toMatchObject([{ bearer, text: "{}" }]);
  expect(await session.getAccessToken()).toBe("B");
});

test("a custom provider is a few lines", async () => {
  const server = await backend();
  const provider = {
    login: (credentials) => server.login(credentials).body,
    refresh: ({ refresh_token }, { fetch }) =>
      fetch(server.urls.refresh, { method: "POST", body: JSON.stringify({ refresh_token }) }),
  };
  const { api } = instance(server, { provider, credentials: ALICE });
  await api("/me");
  server.expire();
  expect((await api("/me")).user).toBe("alice");
  expect(server.counts).toMatchObject({ logins: 1, refreshes: 1 });
});

test("a fixed token needs no server", async () => {
  const server = await backend();
  const { api } = instance(server, {
    provider: { login: () => ({ token: "dev" }) },
    credentials: {},
  });
  server.routes["/me"] = ({ bearer }) => ({ body: bearer });
  expect(await api("/me")).toBe("dev");
});
