import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { connect } from "node:net";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { backendNamed, start } from "../backends/backends.js";
import { tempPath } from "../support/helpers.js";
import { findProgram } from "../support/programs.js";
import { createProject, PASSWORD } from "./project.js";
import { startShop } from "./shop.js";

const projects = {};
beforeAll(() => {
  for (const type of ["commonjs", "module"]) projects[type] = createProject(type);
});
afterAll(() => {
  for (const project of Object.values(projects)) project.remove();
});

const shop = async (options) => Object.assign(await startShop(options), { password: PASSWORD });
const passed = (count) => ({ passed: count, errors: {} });
const standInsAt = ({ requests }) => requests.filter(({ text }) => text.includes("stand-in"));

function expectNoSecret(project, server) {
  const text = project.artifacts();
  expect(text, "the search must reach the page's requests").toMatch(/Bearer a\d+-PLANTED/);
  const secrets = [PASSWORD, "correct+horse", "correct%20horse", ...server.refreshTokens];
  expect(secrets.filter((secret) => text.includes(secret))).toEqual([]);
}

function selfSigned() {
  const args = "req -x509 -newkey rsa:2048 -nodes -keyout - -subj /CN=shop -days 1".split(" ");
  const pem = execFileSync(findProgram("openssl"), args, { stdio: "pipe" });
  return { key: pem, cert: pem };
}

/** Whatever host it is asked for, it passes the request to `port` on loopback. */
async function startProxy(port) {
  const isLetIn = ({ headers }) => headers["proxy-authorization"] === `Basic ${btoa("gate:open")}`;
  const proxy = createServer((req, res) => {
    if (!isLetIn(req)) return res.writeHead(407, { "proxy-authenticate": "Basic" }).end();
    const { method, headers } = req;
    const options = { host: "127.0.0.1", port, path: new URL(req.url).pathname, method, headers };
    req.pipe(
      request(options, (reply) => reply.pipe(res.writeHead(reply.statusCode, reply.headers))),
    );
  });
  proxy.on("connect", (req, socket) => {
    if (!isLetIn(req)) return socket.end("HTTP/1.1 407 No\r\nProxy-Authenticate: Basic\r\n\r\n");
    const upstream = connect(port, "127.0.0.1", () => socket.write("HTTP/1.1 200 OK\r\n\r\n"));
    for (const end of [socket, upstream]) end.on("error", () => {});
    socket.pipe(upstream).pipe(socket);
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => proxy.close().closeAllConnections());
  return { server: `127.0.0.1:${proxy.address().port}`, username: "gate", password: "open" };
}

describe.each(["commonjs", "module"])("in a %s project", (type) => {
  test("3 workers share one login per account in an app with its own interceptor", async () => {
    // A shared token has half of its life left at least, and a busy machine's page needs seconds.
    const server = await shop({ life: 20 });
    const run = { url: server.url, use: { trace: { mode: "on", screenshots: false } } };
    expect(await projects[type].play(["expiries", "--workers=3"], run)).toEqual(passed(3));
    expect(server.counts).toMatchObject({ logins: 2, reuses: 0, refusals: 0 });
    expect(standInsAt(server)).toEqual([]);
    expectNoSecret(projects[type], server);
  });

  test("self-signed HTTPS, behind a header, with a handler that continues every request", async () => {
    const door = ({ headers }) => (headers["x-door"] ? undefined : { status: 403 });
    const server = await shop({ tls: selfSigned(), door });
    const use = { ignoreHTTPSErrors: true, extraHTTPHeaders: { "x-door": "open" } };
    const args = ["plain", "-g", "api 1|page", "--workers=1"];
    expect(await projects[type].play(args, { url: server.url, use })).toEqual(passed(2));
    expect(standInsAt(server)).toEqual([]);
  });

  test("Django's session login, over two runs with a restart between them", async () => {
    // One project has a `user` route to ask, and the other has none.
    const run = { state: tempPath("state"), USER_ROUTE: type === "module" ? "/api/me" : undefined };
    let port = 0;
    for (const _ of ["first", "second"]) {
      const server = await start(backendNamed("Django"), { life: 600, port });
      port = new URL(server.url).port;
      const playing = projects[type].play(["django", "--workers=1"], { ...run, url: server.url });
      expect(await playing.finally(server.stop)).toEqual(passed(2));
    }
  });
});

test("faults, handlers, logouts, sessionStorage and auth.request, in such an app", async () => {
  const server = await shop({ life: 600 });
  expect(await projects.module.play(["own-app", "--workers=2"], server)).toEqual(passed(13));
  // One login by tokens, and one by each kind of cookie.
  expect(server.counts).toMatchObject({ logins: 3, reuses: 0, refusals: 0 });
  expect([...standInsAt(server), ...server.to("/auth/session")]).toEqual([]);
});

test("a set-up that cannot work fails with its fix", async () => {
  const server = await shop();
  const { errors } = await projects.module.play(["mistakes", "--workers=1"], server);
  expect(errors).toEqual({
    "no seed": expect.stringMatching(/would start logged out.*`seed:.*`storage`/),
    "a seed of the wrong form": expect.stringContaining("{ localStorage, sessionStorage }"),
    "a seed with other names": expect.stringContaining("{ access_token,"),
    "a wrong refreshURL": expect.stringMatching(/POST \S+\/auth\/refresh\..*`refreshURL`/),
  });
  expect(standInsAt(server)).toEqual([]);
});

test("a wrong password is tried once in a run, and again in the next", async () => {
  const server = await shop({ loginDelay: 500 });
  const run = { url: server.url, state: tempPath("state") };
  const args = ["plain", "-g", "api", "--workers=2", "--retries=2"];
  const { errors } = await projects.commonjs.play(args, { ...run, PASSWORD: "wrong one" });
  expect(Object.values(errors)).toEqual(
    Array(6).fill(expect.stringMatching(/"alice" was refused.*401: Wrong password/)),
  );
  expect(server.counts.refusals).toBe(1);
  expect(projects.commonjs.artifacts()).not.toContain("wrong one");
  expect(await projects.commonjs.play(args, run)).toEqual(passed(6));
});

test("a proxy and HTTP credentials reach the login, which may take longer than a test", async () => {
  const challenge = { status: 401, headers: { "www-authenticate": 'Basic realm="staging"' } };
  const isLetIn = ({ headers }) => headers.authorization === `Basic ${btoa("site:key")}`;
  const door = (it) => (it.path.startsWith("/auth/") && !isLetIn(it) ? challenge : undefined);
  const server = await shop({ door, loginDelay: 31_000 });
  const proxy = await startProxy(new URL(server.url).port);
  const use = { proxy, httpCredentials: { username: "site", password: "key" } };
  // Only the proxy knows this name.
  const run = { url: "http://shop.invalid", use, LOGIN_TIMEOUT: "90000" };
  const args = ["plain", "-g", "api 1", "--timeout=30000"];
  expect(await projects.module.play(args, run)).toEqual(passed(1));
  expect(server.counts.logins).toBe(1);
});

test("a login that exists only as a page leaves no secret in traces or reports", async () => {
  const server = await shop();
  const run = { url: server.url, use: { trace: "on" } };
  const args = ["page-login", "--workers=1"];
  expect(await projects.commonjs.play(args, run)).toEqual(passed(2));
  expectNoSecret(projects.commonjs, server);

  const refused = await projects.commonjs.play([...args, "-g", "tokens"], {
    ...run,
    PASSWORD: "wrong one",
  });
  expect(refused.errors.tokens).toContain("was refused");
  expect(server.counts.refusals).toBe(1);
  expect(projects.commonjs.artifacts()).not.toMatch(/wrong.{1,3}one/);
});
