import { dirname } from "node:path";
import {
  circuitBreaker,
  createClient,
  createSession,
  endpoints,
  indexedDbStorage,
  memoryStorage,
  oauth2,
} from "tokenkeep";
import { fileStorage } from "tokenkeep/node";
import { expect, test } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { backend, failure, instance, tempPath } from "../support/helpers.js";

const url = "http://127.0.0.1:1";
const provider = endpoints({ login: url });
const session = (options) => createSession({ provider, ...options });
const client = (options) => createClient({ session: session(), baseURL: url, ...options });

async function closedSession() {
  const closed = session();
  await closed.close();
  return closed;
}

test.each([
  ["provider", () => createSession()],
  ["provider", () => createSession({})],
  ["provider", () => session({ provider: endpoints })],
  ["provider.login", () => session({ provider: { login: url } })],
  ["storage", () => session({ storage: memoryStorage })],
  ["credentials", () => session({ credentials: SECRET })],
  ["refreshMargin", () => session({ refreshMargin: -1 })],
  ["defaultLifetime", () => session({ defaultLifetime: "1h" })],
  ["timeout", () => session({ timeout: Number.NaN })],
  ["event", () => session().on("loginRequired", () => {})],
  ["listener", () => session().on("login")],
  ["endpoints", () => endpoints({})],
  ["login", () => endpoints({ login: "not a url" })],
  ["login", () => endpoints({ login: "localhost:3000/login" })],
  ["login", () => session({ provider: endpoints({ login: "/login" }) }).login(ALICE)],
  ["refresh", () => endpoints({ refresh: `http://user:${SECRET}@127.0.0.1/refresh` })],
  ["encoding", () => endpoints({ login: url, encoding: "xml" })],
  ["refreshVia", () => endpoints({ login: url, refreshVia: "header" })],
  ["headers", () => endpoints({ login: url, headers: { key: `${SECRET}\nx` } })],
  [
    "cookies",
    () => session({ provider: endpoints({ login: url, cookieOnly: true }) }).login(ALICE),
  ],
  ["tokenEndpoint", () => oauth2({ clientId: "app" })],
  ["clientId", () => oauth2({ tokenEndpoint: url })],
  ["key", () => indexedDbStorage({ key: "" })],
  ["path", () => fileStorage(dirname(tempPath()))],
  ["path", () => fileStorage()],
  ["format", () => fileStorage(tempPath("tokens.toml"))],
  ["session", () => createClient({ baseURL: url })],
  ["origins", () => client({ baseURL: undefined })(url)],
  ["origins", () => client({ origins: ["example.com"] })],
  ["origins", () => client({ origins: url })],
  ["baseURL", () => client({ baseURL: "/api" })("/me")],
  ["attach", () => client({ attach: {} })],
  ["attach", () => client({ attach: { header: "two words" } })],
  ["whenLoginRequired", () => client({ whenLoginRequired: "hold" })],
  ["retry", () => client({ retry: -1 })],
  ["timeout", () => client()("/", { timeout: -1 })],
  ["isExpired", () => client({ isExpired: true })],
  ["fetch", () => client({ fetch: url })],
  ["tokenHeader", () => client({ tokenHeader: "two words" })],
  ["retryDelay", () => client({ retryDelay: "1s" })],
  ["retryStatusCodes", () => client({ retryStatusCodes: 503 })],
  ["use", () => client({ use: () => {} })],
  ["use[]", () => client({ use: [url] })],
  ["origins", () => client({ origins: ["/"] })(url)],
  ["failureRatio", () => circuitBreaker({ failureRatio: 0 })],
  ["failureRatio", () => circuitBreaker({ failureRatio: 1.5 })],
  ["minimumThroughput", () => circuitBreaker({ minimumThroughput: 0 })],
  ["samplingDuration", () => circuitBreaker({ samplingDuration: 0 })],
  ["breakDuration", () => circuitBreaker({ breakDuration: -1 })],
  ["fetch", () => session({ fetch: url })],
  ["readUser", () => session({ readUser: "user" })],
  ["courier", () => session({ courier: {} })],
  ["restore", () => session({ restore: true })],
  ["provider.login", () => session({ provider: {} }).login(ALICE)],
  [
    "remember",
    () => session({ storage: fileStorage(tempPath()) }).login(ALICE, { remember: false }),
  ],
  ["session", () => closedSession().then(({ logout }) => logout())],
])("a wrong `%s` is a config error that names it", async (name, act) => {
  const error = await failure(act);
  expect(error.code).toBe("config");
  expect(error.message).toContain(`\`${name}\``);
  expect(error.message).not.toContain("must be .");
});

test("a record of a newer version is a storage error, and is left intact", async () => {
  const storage = memoryStorage();
  const record = await storage.update(() => ({ version: 2, access_token: SECRET }));
  const { session, api, server } = instance(await backend(), { storage, credentials: ALICE });
  const attempts = [
    () => api("/me"),
    session.getTokens,
    session.login,
    session.logout,
    () => session.setTokens({ token: "t" }),
  ];
  for (const attempt of attempts) {
    expect(await failure(attempt)).toMatchObject({
      code: "storage",
      message: expect.stringContaining("version"),
    });
  }
  expect(await storage.read()).toBe(record);
  expect(server.requests).toEqual([]);
});
