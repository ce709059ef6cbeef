import fs from "node:fs";
import { dirname, join } from "node:path";
import { circuitBreaker } from "tokenkeep";
import { fromEnv, runBatch } from "tokenkeep/node";
import { describe, expect, onTestFinished, test } from "vitest";
import { SECRET } from "../support/authority.js";
import { failure, loggedIn, serve, tempPath, times } from "../support/helpers.js";
import { ROOT, run, runScript } from "../support/processes.js";

const numbers = (count) => times(count, (n) => n);
const resultsIn = (file) =>
  fs
    .readFileSync(file, "utf8")
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))
    .sort((a, b) => a.key - b.key);

function filesOfJob() {
  const checkpoint = tempPath("job.checkpoint");
  return { checkpoint, results: join(dirname(checkpoint), "results.jsonl") };
}

const go = (files, options) =>
  runBatch({ items: numbers(20), key: (n) => n, silent: true, ...files, ...options });

const SIGNALS = [
  ["a 401", { status: 401 }],
  ["a 403", { status: 403, body: { error: "expired" } }],
  ["a 200", { body: { error: "expired" } }],
];

describe.each(["API_TOKEN_FILE", "API_TOKEN"])("a token pasted into %s", (variable) => {
  test.each(SIGNALS)("dies by %s, and a new one finishes the job", async (_name, expiry) => {
    const [first, second] = [1, 2].map((n) => `${n}f9c2e71b04d8a6c3e5f-${SECRET}`);
    const carriedOut = [];
    const server = await serve(({ bearer, fields }) => {
      if (bearer !== second && carriedOut.length >= 700) return expiry;
      carriedOut.push(fields.n);
      return { body: { double: fields.n * 2 } };
    });
    const files = filesOfJob();
    const cwd = dirname(files.checkpoint);
    const isFile = variable === "API_TOKEN_FILE";
    function paste(token) {
      if (isFile) fs.writeFileSync(join(cwd, "token.txt"), `${token}\n`);
      const settings = `API_BASE_URL=${server.url}\n${variable}=${isFile ? "token.txt" : token}`;
      fs.writeFileSync(join(cwd, ".env"), settings);
    }
    const job = `
      import { fromEnv, runBatch } from "tokenkeep/node";
      const isExpired = ({ status, body }) => status === 401 || body?.error === "expired";
      const { api } = fromEnv({ cwd: ${JSON.stringify(cwd)}, env: {}, isExpired });
      const { stopped, failed } = await runBatch({
        ...${JSON.stringify(files)},
        items: Array(2000).keys(),
        key: (n) => n,
        run: (n) => api.post("/double", { body: { n } }),
      });
      console.log(JSON.stringify({ stopped, failed }));`;

    paste(first);
    const { stdout, stderr } = await runScript(job);
    expect(JSON.parse(stdout)).toEqual({ stopped: "login-required", failed: 0 });
    expect(stderr).toMatch(/Stopped \(login-required\): .*\nLog in, or fix the token/);
    expect(stderr).not.toContain(SECRET);

    paste(second);
    expect(JSON.parse((await runScript(job)).stdout)).toEqual({ failed: 0 });
    expect(resultsIn(files.results)).toEqual(
      times(2000, (key) => ({ key, value: { double: key * 2 } })),
    );
    expect(carriedOut.sort((a, b) => a - b)).toEqual(numbers(2000));
  });
});

describe("with a fixed token", () => {
  async function rejecting(isRejected) {
    const server = await serve(({ path }) =>
      isRejected(Number(path.slice(1)))
        ? { status: 401, body: { error: "expired" } }
        : { body: "ok" },
    );
    const files = filesOfJob();
    const env = { API_BASE_URL: server.url, API_TOKEN: "fixed" };
    const { api, session } = fromEnv({ cwd: dirname(files.checkpoint), env });
    onTestFinished(session.close);
    return { api, files };
  }

  test("items that are always rejected stop nothing, nor does the next run that meets them in a row", async () => {
    const { api, files } = await rejecting((n) => n % 2);
    const options = { run: (n) => api(`/${n}`), concurrency: 1 };
    expect(await go(files, options)).toMatchObject({ done: 10, failed: 10, stopped: undefined });
    expect(await go(files, options)).toMatchObject({ done: 0, failed: 10, stopped: undefined });
  });

  test("five bad items in a row stop one run, and not the next", async () => {
    const { api, files } = await rejecting((n) => n < 5);
    const options = { run: (n) => api(`/${n}`), concurrency: 1 };
    expect(await go(files, options)).toMatchObject({ failed: 0, stopped: "login-required" });
    expect(await go(files, options)).toMatchObject({ done: 15, failed: 5, stopped: undefined });
  });

  test.each([
    ["api.safe", (api, n) => api.safe(`/${n}`)],
    ["ignoreResponseError", (api, n) => api(`/${n}`, { ignoreResponseError: true })],
  ])("the last items, rejected through %s, have failed", async (_name, call) => {
    const { api, files } = await rejecting((n) => n >= 17);
    expect(await go(files, { run: (n) => call(api, n) })).toMatchObject({ done: 17, failed: 3 });
  });

  test("a rejection that `api.safe` returns is not saved as a result", async () => {
    const { api, files } = await rejecting((n) => n >= 3);
    const summary = await go(files, { run: (n) => api.safe(`/${n}`), concurrency: 1 });
    expect(summary).toMatchObject({ done: 3, failed: 0, stopped: "login-required" });
  });
});

test("an expiry after three items that are always rejected is renewed", async () => {
  const { api, server } = await loggedIn();
  for (const n of numbers(20)) {
    server.routes[`/item/${n}`] = ({ bearer }) =>
      n < 3 || bearer === expired ? { status: 401 } : { body: "ok" };
  }
  let expired;
  function work(n) {
    if (n === 8) expired = server.requests.at(-1).bearer;
    return api(`/item/${n}`);
  }
  const summary = await go(filesOfJob(), { run: work, concurrency: 1 });
  expect(summary).toMatchObject({ done: 15, failed: 5, stopped: undefined });
});

describe("outageTimeout", () => {
  test("waits for the token endpoint", async () => {
    const { api, server } = await loggedIn();
    server.expire();
    server.routes["/refresh"] = (_request, usual) =>
      server.to("/refresh").length <= 3 ? { status: 503 } : usual();
    const summary = await go(filesOfJob(), { run: () => api("/me"), outageTimeout: 80_000 });
    expect(summary).toMatchObject({ done: 20, failed: 0, stopped: undefined });
  });

  test("waits for an open circuit", async () => {
    const use = [circuitBreaker({ minimumThroughput: 1, breakDuration: 1500 })];
    const { api, server } = await loggedIn({ client: { use, retryDelay: 0 } });
    server.routes["/me"] = (_request, usual) =>
      server.to("/me").length > 1 ? usual() : { status: 500 };
    const options = { run: () => api("/me"), concurrency: 1, outageTimeout: 80_000 };
    expect(await go(filesOfJob(), options)).toMatchObject({ done: 20, stopped: undefined });
  });

  test("ends, and so does its wait on the signal", async () => {
    const { api, server } = await loggedIn();
    server.expire();
    server.routes["/refresh"] = () => ({ status: 503 });
    const files = filesOfJob();
    const call = () => api("/me");
    expect((await go(files, { run: call, outageTimeout: 1200 })).stopped).toBe("auth-unavailable");
    const options = { run: call, outageTimeout: Infinity, signal: AbortSignal.timeout(500) };
    expect(await go(files, options)).toMatchObject({ failed: 0, stopped: "aborted" });
  });
});

test("a result that is not JSON stops the job at once", async () => {
  let runs = 0;
  const error = await failure(go(filesOfJob(), { run: () => BigInt(++runs), concurrency: 1 }));
  expect([error.code, runs]).toEqual(["config", 1]);
});

describe("it prints", () => {
  const script = (options, setUp = "") => `
    import { TokenkeepError } from "tokenkeep";
    import { runBatch } from "tokenkeep/node";
    const pause = () => new Promise((resolve) => setTimeout(resolve, 250));
    ${setUp};
    await runBatch({ ...${JSON.stringify(filesOfJob())}, items: [1, 2, 3, 4, 5], key: String, concurrency: 1, ${options} })
      .catch((error) => console.log(error.code));`;

  test("the first failures' reasons, as plain lines", async () => {
    const { stderr } = await runScript(script(`run(n) { throw new Error("No\\n\\x1b[2J" + n); }`));
    expect(stderr).toContain("items.\n  1: No [2J1\n  2: No [2J2\n  3: No [2J3\n  and 2 more");
  });

  test("that it waits, and for what", async () => {
    const work = `run() { if (isDown) { isDown = false; throw new TokenkeepError("storage", "Redis is away."); } }`;
    const { stderr } = await runScript(
      script(`${work}, outageTimeout: 60000`, "let isDown = true"),
    );
    expect(stderr).toMatch(/^0\/5, waiting for an outage to end \(\d+ s\): Redis is away\.\n5\/5/);
  });

  test("the program's own lines clear of the bar", async () => {
    const work = `run: (n) => pause().then(() => console.error("item " + n))`;
    const { stderr } = await runScript(script(work, "process.stderr.isTTY = true"));
    const shown = stderr.split("\n").map((line) => line.split("\r\x1b[K").at(-1));
    expect(shown.slice(0, 5)).toEqual(times(5, (n) => `item ${n + 1}`));
  });

  test("the path of a file that the disk has no room for", async () => {
    const code = script(`run: () => "x".repeat(3000)`, 'process.on("SIGXFSZ", () => {})');
    const limited = 'ulimit -f 8; exec "$0" --input-type=module -e "$1"';
    const { stdout, stderr } = await run("sh", ["-c", limited, process.execPath, code], {
      cwd: ROOT,
    });
    expect(stdout).toBe("storage\n");
    expect(stderr).toMatch(/Stopped by an error: .*results\.jsonl cannot be used: EFBIG/);
  });
});
