import fs from "node:fs";
import { expect, test } from "vitest";
import { serve, tempPath } from "../support/helpers.js";
import { run, runScript } from "../support/processes.js";

const IMPORTS = `
  import { createClient, createSession, endpoints } from "tokenkeep";
  import { fileStorage } from "tokenkeep/node";`;
const CAPPED = { flags: ["--max-old-space-size=64"], timeout: 25_000 };

test("an endless token reply gets a clear error, under a cap on memory and time", async () => {
  const server = await serve(({ res }) => {
    const flood = () => res.write("x".repeat(65_536), (error) => error || flood());
    flood();
  });
  const { stdout } = await runScript(
    `${IMPORTS}
    const session = createSession({ provider: endpoints({ login: "${server.url}" }) });
    await session.login({}).catch((error) => console.log(error.code, error.message));`,
    CAPPED,
  );
  expect(stdout).toMatch(/^bad-token-reply .*over 1 MB/);
});

test("a wide, deep token reply gets a clear error, under the same cap", async () => {
  const body = `${"[".repeat(30)}${"1,".repeat(450_000)}1${"]".repeat(30)}`;
  const server = await serve(() => ({ body }));
  const { stdout } = await runScript(
    `${IMPORTS}
    const session = createSession({ provider: endpoints({ login: "${server.url}" }) });
    await session.login({}).catch((error) => console.log(error.code));`,
    CAPPED,
  );
  expect(stdout).toBe("bad-token-reply\n");
});

test("an oversized or endless token file gets a clear error, under the same cap", async () => {
  const [huge, pipe] = [tempPath(), tempPath()];
  fs.writeFileSync(huge, "");
  fs.truncateSync(huge, 2 ** 32);
  await run("mkfifo", [pipe]);
  const { stdout } = await runScript(
    `${IMPORTS}
    for (const path of ${JSON.stringify([huge, pipe])}) {
      const session = createSession({ provider: {}, storage: fileStorage(path) });
      await session.getAccessToken().catch((error) => console.log(error.code, error.message));
    }`,
    CAPPED,
  );
  expect(stdout).toMatch(/^storage .*over 1 MB\nstorage .*not a regular file\n$/);
  expect(fs.statSync(huge).size).toBe(2 ** 32);
});

test("100,000 calls and 1,000 renewals leave no listeners, timers or memory behind", async () => {
  const { stdout, stderr } = await runScript(
    `${IMPORTS}
    import { getEventListeners } from "node:events";
    let valid = 0;
    const provider = { login: () => ({ token: "t" + valid }), refresh: () => ({ token: "t" + valid }) };
    const session = createSession({ provider, credentials: {} });
    const fetch = async (url, { headers }) =>
      new Response(null, { status: headers.get("authorization") === "Bearer t" + valid ? 204 : 401 });
    const api = createClient({ session, baseURL: "http://127.0.0.1:1", fetch, timeout: 600_000 });
    const { signal } = new AbortController();
    let renewals = 0;
    session.on("refresh", () => renewals++);

    async function measure(rounds) {
      for (let round = 0; round < rounds; round++) {
        valid++;
        await api("/", { signal });
        await Promise.all(Array.from({ length: 99 }, () => api("/", { signal })));
      }
      await new Promise((resolve) => setImmediate(resolve));
      gc();
      const timers = process.getActiveResourcesInfo().filter((type) => type === "Timeout").length;
      return { heap: process.memoryUsage().heapUsed, timers, listeners: getEventListeners(signal, "abort").length };
    }
    const warm = await measure(51);
    const end = await measure(1000);
    console.log(JSON.stringify({ ...end, growth: end.heap - warm.heap, renewals }));`,
    { flags: ["--expose-gc"] },
  );
  const result = JSON.parse(stdout);
  expect(result).toMatchObject({ renewals: 1050, timers: 0, listeners: 0 });
  // Ten bytes kept per call would show.
  expect(result.growth).toBeLessThan(1_000_000);
  expect(stderr).toBe("");
});
