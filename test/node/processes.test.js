import { expect, test } from "vitest";
import { ALICE } from "../support/authority.js";
import { backend, tempPath } from "../support/helpers.js";
import { askAll, runScript, spawnInstances } from "../support/processes.js";

test("8 processes on one file log in once, and make 100 refreshes for 100 expiries", async () => {
  const server = await backend();
  const instances = await spawnInstances(8, server, {
    file: tempPath(),
    session: { credentials: ALICE },
  });
  await askAll(instances, "calls", 3);
  expect(server.counts.logins).toBe(1);
  for (let expiry = 0; expiry < 100; expiry++) {
    server.expire();
    await askAll(instances, "calls", 2);
  }
  expect(server.counts).toEqual({ logins: 1, refreshes: 100, reuses: 0, refusals: 0 });
});

test("a script exits by itself, and the next run needs no login", async () => {
  const server = await backend({ life: 3600 });
  const script = `
    import { createClient, createSession, endpoints } from "tokenkeep";
    import { fileStorage } from "tokenkeep/node";
    const session = createSession({
      provider: endpoints(${JSON.stringify(server.urls)}),
      storage: fileStorage(${JSON.stringify(tempPath())}),
      credentials: ${JSON.stringify(ALICE)},
      timeout: 600_000,
    });
    const api = createClient({ session, baseURL: "${server.url}", timeout: 600_000 });
    await api.native("${server.url}/unread");
    console.log((await api("/me")).user);`;
  expect((await runScript(script)).stdout).toBe("alice\n");
  server.expire();
  expect((await runScript(script)).stdout).toBe("alice\n");
  expect(server.counts).toMatchObject({ logins: 1, refreshes: 1 });
});

test("browser adapters are harmless during server rendering", async () => {
  const { stdout, stderr } = await runScript(`
    import { createSession, endpoints, indexedDbStorage, webStorage } from "tokenkeep";
    for (const storage of [indexedDbStorage(), webStorage()]) {
      const session = createSession({ provider: endpoints({ login: "/login" }), storage });
      console.log(session.getState().status, await session.getTokens(), session.getState().status);
    }`);
  expect(stdout).toBe("loading undefined logged-out\n".repeat(2));
  expect(stderr).not.toMatch(/Error/);
});
