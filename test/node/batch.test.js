import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { circuitBreaker } from "tokenkeep";
import { runBatch } from "tokenkeep/node";
import { describe, expect, onTestFinished, test } from "vitest";
import { failure, loggedIn, serve, sleep, tempPath, times, until } from "../support/helpers.js";
import { ROOT, runScript } from "../support/processes.js";

const linesOf = (file) =>
  fs
    .readFileSync(file, "utf8")
    .trim()
    .split(/[\r\n]+/)
    .map((line) => JSON.parse(line));
const numbers = (count) => times(count, (n) => n);
const sortedKeys = (file) =>
  linesOf(file)
    .map(({ key }) => key)
    .sort((a, b) => a - b);

function job() {
  const checkpoint = tempPath("job.checkpoint");
  const results = join(dirname(checkpoint), "results.jsonl");
  const ran = [];
  const go = ({ run = (n) => n * 2, ...options } = {}) =>
    runBatch({
      ...{ items: numbers(10), key: (n) => n, checkpoint, results, silent: true },
      run: (n, context) => ran.push({ n, id: context.idempotencyKey }) && run(n, context),
      ...options,
    });
  const failing = (...bad) =>
    go({ run: (n) => (bad.includes(n) ? Promise.reject(new Error("No")) : n * 2) });
  return { checkpoint, results, ran, go, failing };
}

test("runs each item once, lazily and within the concurrency, and removes its checkpoint", async () => {
  const { go, checkpoint, results } = job();
  const progress = [];
  let [read, finished, mostAhead] = [0, 0, 0];
  async function* items() {
    for (const n of numbers(30)) yield ++read && n;
  }
  async function run(n) {
    await sleep(1);
    mostAhead = Math.max(mostAhead, read - finished++);
    return n ? `line\n${n}` : undefined;
  }
  const summary = await go({
    items: items(),
    run,
    concurrency: 3,
    onProgress: ({ done }) => progress.push(done),
  });
  expect(summary).toMatchObject({ done: 30, skipped: 0, failed: 0, stopped: undefined });
  expect(mostAhead).toBe(3);
  expect(progress).toEqual(times(30, (n) => n + 1));
  expect(linesOf(results)).toEqual(
    expect.arrayContaining([
      { key: 0, value: null },
      { key: 1, value: "line\n1" },
    ]),
  );
  expect(fs.readdirSync(dirname(checkpoint))).toEqual(["results.jsonl"]);
});

test("a failed item is tried again with the same idempotency key, in a changed input", async () => {
  const { go, failing, ran, results } = job();
  expect(await failing(3)).toMatchObject({
    done: 9,
    failed: 1,
    failures: [{ key: 3, error: { message: "No" } }],
  });
  const { id } = ran.splice(0)[3];
  expect(await go({ items: numbers(11).reverse() })).toMatchObject({
    done: 2,
    skipped: 9,
    failed: 0,
  });
  expect(ran).toEqual([
    { n: 10, id: expect.stringMatching(/^[\da-f-]{36}$/) },
    { n: 3, id },
  ]);
  expect(sortedKeys(results)).toEqual(numbers(11));
});

test("the next job has other idempotency keys, and moves the earlier results aside", async () => {
  const { go, ran, results } = job();
  await go();
  await go({ items: [0] });
  const { movedResults } = await go({ items: [0] });
  expect(new Set(ran.map(({ id }) => id)).size).toBe(12);
  expect(movedResults).toBe(results.replace(".jsonl", ".2.jsonl"));
  expect(linesOf(results.replace(".jsonl", ".1.jsonl"))).toHaveLength(10);
});

test("SIGKILL at any moment loses nothing, and repeats at most `concurrency` items", async () => {
  const { checkpoint, results } = job();
  let child;
  const server = await serve(() => {
    if (server.requests.length % 41 === 0) child?.kill("SIGKILL");
    return { body: "ok" };
  });
  const script = `
    import { runBatch } from "tokenkeep/node";
    await runBatch({
      ...${JSON.stringify({ checkpoint, results, items: numbers(300), concurrency: 4, silent: true })},
      key: (n) => n,
      run: async (n, { idempotencyKey }) => (await fetch("${server.url}/" + n + "/" + idempotencyKey)).text(),
    });`;
  const KILLS = 6;
  for (let kill = 1; kill <= KILLS; kill++) {
    child = spawn(process.execPath, ["--input-type=module", "-e", script], { cwd: ROOT });
    expect(await once(child, "exit")).toEqual([null, "SIGKILL"]);
  }
  child = undefined;
  await runScript(script);
  expect(sortedKeys(results)).toEqual(numbers(300));
  expect(new Set(server.requests.map(({ path }) => path)).size).toBe(300);
  expect(server.requests.length).toBeLessThanOrEqual(300 + KILLS * 4);
});

describe("it resumes from files", () => {
  const edit = (file, change) => fs.writeFileSync(file, change(fs.readFileSync(file, "utf8")));
  const both = (change) => (it) => [it.checkpoint, it.results].map((file) => edit(file, change));

  test.each([
    [
      "with a torn last line",
      (it) => [
        edit(it.checkpoint, (text) => `${text}{"do`),
        edit(it.results, (text) => `${text}{"key":3,"val`),
      ],
    ],
    [
      "killed between a result and its checkpoint line",
      (it) => edit(it.checkpoint, (text) => text.replace(/.*\n$/, "")),
    ],
    ["with no last newline", both((text) => text.trimEnd())],
    ["with a byte-order mark and CRLF", both((text) => `\uFEFF${text.replaceAll("\n", "\r\n")}`)],
    ["with CR alone", both((text) => text.replaceAll("\n", "\r"))],
    ["in UTF-16", both((text) => Buffer.from(`\uFEFF${text}`, "utf16le"))],
  ])("%s", async (_name, damage) => {
    const it = job();
    await it.failing(3, 4);
    damage(it);
    expect(await it.failing(4)).toMatchObject({ done: 1, skipped: 8 });
    expect(await it.go()).toMatchObject({ done: 1, skipped: 9 });
    expect(sortedKeys(it.results)).toEqual(numbers(10));
  });

  test("with no results file", async () => {
    const { go } = job();
    await go({ results: undefined, run: (n) => n < 5 || Promise.reject(n) });
    expect(await go({ results: undefined })).toMatchObject({ done: 5, skipped: 5 });
  });
});

describe("it stops cleanly", () => {
  test.each([
    ["login-required", (server) => server.revoke()],
    [
      "auth-unavailable",
      (server) => (server.routes["/refresh"] = () => ({ status: 503 })) && server.expire(),
    ],
    ["circuit-open", (server) => (server.routes["/me"] = () => ({ status: 500 }))],
  ])("on %s", async (stopped, breakIt) => {
    const client = {
      use: [circuitBreaker({ failureRatio: 0.1, minimumThroughput: 1 })],
      retryDelay: 0,
    };
    const { api, server } = await loggedIn({ client });
    const { go, ran } = job();
    const run = (n) => {
      if (n === 4) breakIt(server);
      return api("/me");
    };
    expect(await go({ run, concurrency: 1 })).toMatchObject({ done: 4, failed: 0, stopped });
    expect(ran).toHaveLength(5);
    expect(await go()).toMatchObject({ done: 6, skipped: 4 });
  });

  test("on the signal, even if the input is stuck", async () => {
    const { go, ran, checkpoint } = job();
    const controller = new AbortController();
    async function* items() {
      yield* [0, 1];
      await new Promise(() => {});
    }
    const run = (n, { signal }) => n === 0 || sleep(600_000, 0, { signal });
    const summary = go({ items: items(), run, signal: controller.signal });
    await until(() => ran.length === 2);
    controller.abort();
    expect(await summary).toMatchObject({ done: 1, failed: 0, stopped: "aborted" });
    expect(fs.existsSync(checkpoint)).toBe(true);
  });

  test("when the input itself needs a login", async () => {
    const { api, session } = await loggedIn();
    await session.logout();
    async function* items() {
      yield await api("/page");
    }
    expect((await job().go({ items: items() })).stopped).toBe("login-required");
  });
});

describe("a clear error, with nothing lost, for", () => {
  test("a duplicate key", async () => {
    const { go } = job();
    expect((await failure(go({ items: [1, 2, 1] }))).message).toMatch(/1 is a duplicate/);
    expect(await go({ items: [1, 2] })).toMatchObject({ done: 0, skipped: 2 });
  });

  test("a second live run", async () => {
    const { go, ran } = job();
    const controller = new AbortController();
    onTestFinished(() => controller.abort());
    const first = go({ run: (_n, { signal }) => once(signal, "abort"), signal: controller.signal });
    await until(() => ran.length);
    expect((await failure(go())).message).toMatch(/Another run is using/);
    controller.abort();
    await first;
  });

  test("a run on another machine, until it has been silent for a while", async () => {
    const { go, checkpoint } = job();
    const holder = join(`${checkpoint}.lock`, "elsewhere.1.1.x");
    fs.mkdirSync(dirname(holder));
    fs.writeFileSync(holder, "");
    expect((await failure(go())).message).toMatch(/Another run/);
    fs.utimesSync(holder, 1, 1);
    expect((await go()).done).toBe(10);
  });

  test.each(["my notes", "id,name\n1,a\n", '{"version":2,"job":"x"}\n'])(
    "a checkpoint that holds %j",
    async (content) => {
      const { go, checkpoint } = job();
      fs.writeFileSync(checkpoint, content);
      expect(await failure(go())).toMatchObject({
        code: "storage",
        message: expect.stringContaining("job.checkpoint"),
      });
      expect(fs.readFileSync(checkpoint, "utf8")).toBe(content);
    },
  );

  test("results that have gone or changed since the job began", async () => {
    const { go, failing, results } = job();
    await failing(1);
    expect((await failure(go({ results: undefined }))).message).toMatch(/named results.jsonl/);
    fs.rmSync(results);
    expect((await failure(go())).message).toMatch(/Put .* back/);
  });

  test.each([
    { items: 5 },
    { key: () => undefined },
    { concurrency: 0 },
    { checkpoint: undefined },
  ])("%o", async (options) => {
    expect((await failure(job().go(options))).message).toContain(`\`${Object.keys(options)}\``);
  });
});

test.each([
  [
    "a bar on a terminal",
    "process.stderr.isTTY = true",
    /\r█+░+ 1\/3, [\d.]+\/s, \d+ s left.*\nFinished/s,
  ],
  ["a line elsewhere", "", /^3\/3, [\d.]+\/s\. Finished\.\n$/],
  ["nothing when silent", "options.silent = true", /^$/],
])("prints %s", async (_name, setUp, expected) => {
  const { stdout, stderr } = await runScript(`
    import { runBatch } from "tokenkeep/node";
    const run = () => new Promise((resolve) => setTimeout(resolve, 250));
    const options = { items: [1, 2, 3], key: String, run, concurrency: 1, checkpoint: ${JSON.stringify(tempPath())} };
    ${setUp};
    await runBatch(options);`);
  expect([stdout, stderr]).toEqual(["", expect.stringMatching(expected)]);
});

test("a resume that gets no item keeps its checkpoint", async () => {
  const { go, failing, ran } = job();
  await failing(3);
  await go({ items: [] });
  ran.length = 0;
  expect(await go()).toMatchObject({ done: 1, skipped: 9 });
  expect(ran.map(({ n }) => n)).toEqual([3]);
});

test("a checkpoint that was saved in a code page is refused by name", async () => {
  const { go, checkpoint, ran } = job();
  fs.writeFileSync(checkpoint, '{"version":1,"job":"j","results":null}\n{"done":"é"}\n', "latin1");
  expect((await failure(go({ items: ["é"], results: undefined }))).message).toContain("not UTF-8");
  expect(ran).toEqual([]);
});

test("a new job whose input fails at once leaves the last job's results where they are", async () => {
  const { go, checkpoint, results } = job();
  await go();
  const items = fs.createReadStream(`${checkpoint}.missing`);
  expect((await failure(go({ items }))).code).toBe("ENOENT");
  expect(fs.readdirSync(dirname(results))).toEqual(["results.jsonl"]);
  expect(sortedKeys(results)).toEqual(numbers(10));
});
