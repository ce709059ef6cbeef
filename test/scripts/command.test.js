// The `tokenkeep` command, from the installed package.
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { createConsumer, install } from "../package/install.js";
import { PASSWORD } from "../support/authority.js";
import { backend, sleep, tempPath, times, until } from "../support/helpers.js";
import { confirmDevice, startIdentityProvider } from "../support/identity-provider.js";
import { findProgram } from "../support/programs.js";
import { assertNoSecret } from "../support/secrets.js";

let consumer;
beforeAll(() => {
  consumer = createConsumer();
  install(consumer.folder, consumer.tarball);
});
afterAll(() => consumer?.remove());

function shell(variables) {
  const PATH = `${join(consumer.folder, "node_modules/.bin")}:${process.env.PATH}`;
  const env = { PATH, XDG_STATE_HOME: tempPath("state"), ...variables };
  function start(program, args, more) {
    const child = spawn(program, args, { cwd: consumer.folder, env: { ...env, ...more } });
    onTestFinished(() => void child.kill("SIGKILL"));
    const output = { stdout: "", stderr: "" };
    for (const name in output) child[name].on("data", (text) => (output[name] += text));
    return { child, output, done: once(child, "close").then(([code]) => ({ code, ...output })) };
  }
  function tokenkeep(line, { input = "", ...more } = {}) {
    const { child, done } = start("tokenkeep", line.split(" "), more);
    child.stdin.end(input);
    return done;
  }
  const inTerminal = (line) => start(findProgram("script"), ["-qec", line, "/dev/null"]);
  async function expire() {
    const { file } = JSON.parse((await tokenkeep("status --json")).stdout);
    fs.writeFileSync(file, JSON.stringify({ ...JSON.parse(fs.readFileSync(file)), expires_at: 1 }));
  }
  return { start, tokenkeep, inTerminal, expire };
}

const routesOf = ({ url }) => ({
  API_BASE_URL: url,
  API_LOGIN_URL: "/login",
  API_REFRESH_URL: "/refresh",
  API_LOGOUT_URL: "/logout",
});

test("the device flow from a terminal, and 8 commands across an expiry with one refresh", async () => {
  const idp = await startIdentityProvider();
  onTestFinished(idp.close);
  const { tokenkeep, inTerminal, expire } = shell({
    API_BASE_URL: idp.url,
    API_ISSUER: idp.url,
    API_CLIENT_ID: "app",
  });
  expect(await tokenkeep("token")).toEqual({
    code: 3,
    stdout: "",
    stderr: expect.stringContaining("`tokenkeep login`"),
  });

  const login = inTerminal("tokenkeep login");
  await confirmDevice(
    await until(() => /Open (\S+)\s+and confirm the code [A-Z-]+/.exec(login.output.stdout)?.[1]),
  );
  expect(await login.done).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("Logged in as alice."),
  });

  await expire();
  const [first, ...others] = await Promise.all(times(8, () => tokenkeep("token")));
  expect(first).toEqual({ code: 0, stdout: expect.stringMatching(/^[\w-]+\n$/), stderr: "" });
  expect(others).toEqual(Array(7).fill(first));
  expect(idp.grants("refresh_token")).toHaveLength(1);
  const me = () =>
    fetch(`${idp.url}/me`, { headers: { authorization: `Bearer ${first.stdout.trim()}` } });
  expect(await (await me()).json()).toEqual({ sub: "alice" });

  expect((await tokenkeep("logout")).code).toBe(0);
  expect((await me()).status).toBe(401);
  expect((await tokenkeep("status")).code).toBe(3);
});

test("a prompt hides the password, and status shows no secret", async () => {
  const server = await backend({ life: 3600 });
  const { tokenkeep, inTerminal } = shell(routesOf(server));
  const { child, output, done } = inTerminal("tokenkeep login");
  await until(() => output.stdout.includes("User name:"));
  child.stdin.write("alice\r");
  await until(() => output.stdout.includes("Password:"));
  child.stdin.write(`${PASSWORD}\r`);
  expect((await done).code).toBe(0);
  expect(output.stdout).toContain("alice");

  const [words, json] = [await tokenkeep("status"), await tokenkeep("status --json")];
  expect(words.stdout).toMatch(
    /Logged in as alice\.\n.*expires in \d+ minutes, and can be renewed.*\nToken file: \S+json/,
  );
  expect(JSON.parse(json.stdout)).toMatchObject({
    status: "logged-in",
    user: "alice",
    renews: true,
    expiresAt: expect.any(Number),
  });
  assertNoSecret([output, words, json]);
});

test("each failure has its exit code, and nothing on stdout", async () => {
  const server = await backend();
  const { tokenkeep, expire } = shell({
    ...routesOf(server),
    API_USERNAME: "alice",
    API_ISSUER: "my-api",
    API_CLIENT_ID: "other",
  });
  const failed = (code, words) => ({ code, stdout: "", stderr: expect.stringContaining(words) });
  expect(await tokenkeep("login", { input: "guess\n" })).toEqual(failed(3, "Wrong password"));
  expect(await tokenkeep("login")).toEqual(failed(2, "API_PASSWORD"));
  expect(await tokenkeep("token --profile gone")).toEqual(failed(2, ".env.gone"));
  for (const line of ["login --password=PLANTED", "login PLANTED", "PLANTED"]) {
    const result = await tokenkeep(line);
    expect(result).toEqual(failed(2, "Usage"));
    assertNoSecret(result);
  }
  expect((await tokenkeep("login", { API_PASSWORD: PASSWORD })).code).toBe(0);
  await expire();
  server.routes["/refresh"] = () => ({ status: 503 });
  expect(await tokenkeep("token")).toEqual(failed(4, "503"));
  // Later than `logout()` itself waits.
  server.routes["/logout"] = () => sleep(900, { status: 503 });
  expect(await tokenkeep("logout")).toEqual(failed(4, "The logout"));
});

test("--help and --version need no settings", async () => {
  const { tokenkeep } = shell({});
  const { version } = JSON.parse(fs.readFileSync("package.json"));
  expect(await tokenkeep("--version")).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
  expect(await tokenkeep("--help")).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("Exit codes"),
  });
});

test("a batch that stops names the command, and one that waits goes on after it", async () => {
  const server = await backend();
  const { tokenkeep, start } = shell({ ...routesOf(server), API_USERNAME: "alice" });
  const logIn = () => tokenkeep("login", { input: `${PASSWORD}\r\n` });
  const job = (whenLoginRequired) =>
    start(process.execPath, [
      "--input-type=module",
      "-e",
      `import { fromEnv, runBatch } from "tokenkeep/node";
      const { api, session } = fromEnv({ whenLoginRequired: "${whenLoginRequired}" });
      session.on("login-required", () => console.log("held"));
      const run = (id) => api("/items/" + id);
      console.log((await runBatch({ items: [1, 2, 3], key: String, run, checkpoint: ${JSON.stringify(tempPath("job"))} })).done);`,
    ]);
  expect((await job("reject").done).stderr).toMatch(/API_PASSWORD.*tokenkeep login/);

  await logIn();
  server.revoke();
  expect((await job("reject").done).stderr).toMatch(/Stopped \(login-required\).*tokenkeep login/s);
  const waiting = job("wait");
  await until(() => waiting.output.stdout);
  await logIn();
  expect(await waiting.done).toMatchObject({ code: 0, stdout: "held\n3\n" });
});
