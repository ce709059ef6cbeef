import fs from "node:fs";
import { dirname, join } from "node:path";
import { fromEnv } from "tokenkeep/node";
import { describe, expect, onTestFinished, test } from "vitest";
import { ALICE, SECRET } from "../support/authority.js";
import { backend, failure, tempPath } from "../support/helpers.js";

/** A project folder with these files. `open` runs `fromEnv` there, with a state folder of its own. */
function project(files) {
  const cwd = dirname(tempPath());
  for (const [name, content] of Object.entries(files)) fs.writeFileSync(join(cwd, name), content);
  function open(env, options) {
    const opened = fromEnv({
      cwd,
      env: { XDG_STATE_HOME: join(cwd, "state"), ...env },
      ...options,
    });
    onTestFinished(opened.session.close);
    return opened;
  }
  return { cwd, open, tokenFiles: () => fs.readdirSync(join(cwd, "state", "tokenkeep")) };
}

const settings = (server) => `API_BASE_URL=${server.url}
  # A comment
API_LOGIN_URL=/login
  
API_REFRESH_URL=refresh
API_USERNAME=alice
API_PASSWORD='${ALICE.password}'`;

test.each([
  ["plain", (text) => text],
  ["with a byte-order mark and CRLF", (text) => `\uFEFF${text.replaceAll("\n", "\r\n")}`],
  ["in UTF-16", (text) => Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le")],
])("a .env file, %s, gives a working client whose login outlasts the run", async (_name, save) => {
  const server = await backend();
  const { open } = project({ ".env": save(settings(server)) });
  await open().api("/me");
  server.expire();
  expect((await open().api("/me")).user).toBe("alice");
  expect(server.counts).toMatchObject({ logins: 1, refreshes: 1 });
});

test("the environment wins over the profile, which wins over .env; each gets its own token file", async () => {
  const [production, staging] = await Promise.all([backend(), backend()]);
  const { open, tokenFiles } = project({
    ".env": settings(production),
    ".env.staging": `API_BASE_URL=${staging.url}\nAPI_USERNAME=stager`,
  });
  const userOf = async (...args) => (await open(...args).api("/me")).user;
  expect(await userOf()).toBe("alice");
  expect(await userOf({ API_PROFILE: "staging" })).toBe("stager");
  expect(await userOf({ API_USERNAME: "bob" }, { profile: "staging" })).toBe("bob");
  expect(await userOf({}, { credentials: { ...ALICE, username: "carol" } })).toBe("carol");
  expect([production.counts.logins, staging.counts.logins]).toEqual([2, 2]);
  expect(tokenFiles()).toHaveLength(4);
});

test("API_TOKEN is sent as it is, is not stored, and gives way to a profile's login", async () => {
  const server = await backend();
  server.routes["/echo"] = ({ bearer }) => ({ body: bearer });
  const { open, cwd } = project({
    ".env": `API_BASE_URL=${server.url}\nAPI_TOKEN=dev`,
    ".env.real": settings(server),
  });
  expect(await open().api("/echo")).toBe("dev");
  expect(fs.existsSync(join(cwd, "state"))).toBe(false);
  expect(await open({ API_PROFILE: "real" }).api("/echo")).toBe(`a1-${SECRET}`);
});

test("OAuth variables, a base with a path, API_TOKEN_FILE and client overrides", async () => {
  const server = await backend();
  server.routes["/v1/token"] = () => ({ body: { access_token: "A" } });
  server.routes["/v1/me"] = ({ bearer, headers }) => ({ body: [bearer, headers["x-app"]] });
  const { open, cwd } = project({});
  const env = {
    API_BASE_URL: `${server.url}/v1`,
    API_TOKEN_URL: "/token",
    API_CLIENT_ID: "app",
    API_CLIENT_SECRET: SECRET,
    API_CLIENT_AUTH: "body",
    API_SCOPE: "read",
    API_TOKEN_FILE: "mine.json",
  };
  expect(await open(env, { headers: { "x-app": "1" } }).api("/me")).toEqual(["A", "1"]);
  expect(server.requests[0].fields).toEqual({
    grant_type: "client_credentials",
    scope: "read",
    client_id: "app",
    client_secret: SECRET,
  });
  expect(JSON.parse(fs.readFileSync(join(cwd, "mine.json"))).access_token).toBe("A");
});

const API_BASE_URL = "http://127.0.0.1:1";

test.each([
  ["API_BASE_URL", {}],
  ["API_BASE_URL", { API_BASE_URL: "example.com" }],
  ["API_LOGIN_URL", { API_BASE_URL }],
  ["API_USERNAME", { API_BASE_URL, API_LOGIN_URL: "/login" }],
  ["API_PASSWORD", { API_BASE_URL, API_LOGIN_URL: "/login", API_USERNAME: "alice" }],
  ["API_CLIENT_ID", { API_BASE_URL, API_TOKEN_URL: "/token" }],
  ["API_CLIENT_SECRET", { API_BASE_URL, API_TOKEN_URL: "/token", API_CLIENT_ID: "app" }],
  [".env.prod", { API_BASE_URL, API_PROFILE: "prod" }],
  ["API_PASSWORD is not UTF-8", { API_PROFILE: "ansi" }],
])("the error names %s", async (name, env) => {
  const { open } = project({ ".env.ansi": Buffer.from(`API_PASSWORD=${SECRET}é`, "latin1") });
  expect(await failure(() => open(env))).toMatchObject({
    code: "config",
    message: expect.stringContaining(name),
  });
});

describe("one API_TOKEN_FILE", () => {
  async function used() {
    const server = await backend();
    const it = project({ ".env": `${settings(server)}\nAPI_TOKEN_FILE=tokens.json` });
    await it.open().api("/me");
    return { ...it, server, file: join(it.cwd, "tokens.json") };
  }

  test.each([
    ["API_USERNAME", () => "bob"],
    ["API_BASE_URL", (other) => other.url],
    ["API_REFRESH_URL", (other) => `${other.url}/refresh`],
  ])("serves no other %s, and stays as it is", async (name, valueFor) => {
    const [{ open, file, server }, other] = await Promise.all([used(), backend()]);
    const before = fs.readFileSync(file, "utf8");
    const { message } = await failure(open({ [name]: valueFor(other) }).api("/me"));
    expect(message).toMatch(new RegExp(`tokens.json .*${name}`));
    expect([other.requests.length, server.to("/me").length]).toEqual([0, 1]);
    expect(fs.readFileSync(file, "utf8")).toBe(before);
  });

  test("keeps its owner through a renewal by a script that names no user", async () => {
    const { open, server } = await used();
    server.expire();
    const nameless = open({ API_USERNAME: "", API_PASSWORD: "" });
    expect((await nameless.api("/me")).user).toBe("alice");
    await failure(open({ API_USERNAME: "bob" }).api("/me"));
    await nameless.session.logout();
    expect((await open({ API_USERNAME: "bob" }).api("/me")).user).toBe("bob");
  });

  test("with no owner in it opens, but not for another user", async () => {
    const { open, file, server } = await used();
    const record = JSON.parse(fs.readFileSync(file));
    delete record.tokenkeep.owner;
    fs.writeFileSync(file, JSON.stringify(record));
    await failure(open({ API_USERNAME: "bob" }).api("/me"));
    expect([(await open().api("/me")).user, server.counts.logins]).toEqual(["alice", 1]);
  });

  test("holds another user's login only for the program that made it", async () => {
    const { open } = await used();
    const { session, api } = open();
    await session.login({ ...ALICE, username: "bob" });
    await session.refresh();
    expect((await api("/me")).user).toBe("bob");
    expect((await failure(open().api("/me"))).message).toContain("API_USERNAME");
  });

  test("may be YAML", async () => {
    const server = await backend();
    const { open, cwd } = project({ ".env": `${settings(server)}\nAPI_TOKEN_FILE=tokens.yaml` });
    await open().api("/me");
    expect(fs.readFileSync(join(cwd, "tokens.yaml"), "utf8")).toMatch(/^access_token: /m);
  });
});

test("a dispatcher takes the login too", async () => {
  const server = await backend();
  const dispatcher = { dispatch: () => false };
  const seen = [];
  function own(url, { dispatcher, ...init }) {
    seen.push(dispatcher);
    return fetch(url, init);
  }
  await project({ ".env": settings(server) })
    .open({}, { dispatcher, fetch: own })
    .api("/me");
  expect(seen).toEqual([dispatcher, dispatcher]);
});

test("a cookie login, a route's method and a form can be set by variables", async () => {
  const server = await backend({ cookie: "session" });
  const { api } = project({ ".env": settings(server) }).open({
    API_COOKIE_ONLY: "true",
    API_LOGIN_ENCODING: "form",
    API_REFRESH_METHOD: "put",
  });
  await api("/me");
  server.expire();
  expect((await api("/me")).user).toBe("alice");
  expect(server.to("/login")[0].text).toContain("username=alice");
  expect(server.to("/refresh")[0].method).toBe("PUT");
});

test("API_TOKEN_PARAMS go into token requests, and each set has its own file", async () => {
  const server = await backend();
  server.routes["/token"] = ({ fields }) => ({ body: { access_token: fields.audience } });
  const { open } = project({
    ".env": `API_BASE_URL=${server.url}\nAPI_TOKEN_URL=/token\nAPI_CLIENT_ID=app\nAPI_CLIENT_SECRET=s`,
  });
  for (const audience of ["https://one.test/", "two"]) {
    const { session } = open({ API_TOKEN_PARAMS: `audience=${audience}` });
    expect(await session.getAccessToken()).toBe(audience);
  }
});
