import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { chromium } from "@playwright/test";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { bundle } from "../support/bundle.js";
import { CHROMIUM_FLAGS, findProgram } from "../support/programs.js";
import { backendNamed, LIFE, PASSWORD, start } from "./backends.js";
import { writeSetUp } from "./set-up.js";

let browser;
beforeAll(async () => {
  browser = await chromium.launch({
    executablePath: findProgram("chromium"),
    args: CHROMIUM_FLAGS,
  });
});
afterAll(() => browser?.close());

async function bundleApp(name, server) {
  const entry = join(server.folder, "app.js");
  const library = new URL("../../dist/index.js", import.meta.url).pathname;
  writeFileSync(
    entry,
    `import { createClient, createSession } from ${JSON.stringify(library)};
    import { provider } from ${JSON.stringify(new URL(await writeSetUp(name, server)).pathname)};
    const session = createSession({ provider, restore: true });
    const api = createClient({ session });
    const steps = {
      login: (username, password) => session.login({ username, password }).then(() => "done"),
      logout: () => session.logout().then(() => "done"),
      user: () => session.getTokens().then(() => session.getState().user?.name ?? "nobody"),
      get: () => api("/api/me").then(({ name }) => name),
      post: () => api.post("/api/me", { body: { item: 1 } }).then(({ name }) => name),
    };
    globalThis.step = (name, ...args) => steps[name](...args).catch((error) => error.code ?? error.message);`,
  );
  return bundle(pathToFileURL(entry));
}

test.each(["Django", "Django REST framework", "Passport", "Passport with csurf"])(
  "%s, in two tabs",
  async (name) => {
    const server = await start(backendNamed(name));
    const context = await browser.newContext();
    onTestFinished(() => context.close().then(server.stop));
    const content = await bundleApp(name, server);
    async function openTab() {
      const page = await context.newPage();
      // Any page of the backend's will do, to put the app on its origin.
      await page.goto(server.url);
      await page.addScriptTag({ content, type: "module" });
      await page.waitForFunction(() => globalThis.step);
      return (...args) => page.evaluate((it) => globalThis.step(...it), args);
    }

    const first = await openTab();
    expect(await first("user")).toBe("nobody");
    expect(await first("login", "alice", "wrong")).toBe("login-refused");
    expect(await first("login", "alice", PASSWORD)).toBe("done");
    expect(await first("login", "bob", "wrong"), "with Alice's cookie still there").toBe(
      "login-refused",
    );

    const second = await openTab();
    expect(await second("user")).toBe("alice");
    for (const end = Date.now() + 1300 * LIFE; Date.now() < end; await sleep(500)) {
      expect([await first("get"), await second("post")]).toEqual(["alice", "alice"]);
    }

    expect(await first("logout")).toBe("done");
    await expect.poll(() => second("get")).toBe("login-required");
    expect(await (await openTab())("user")).toBe("nobody");

    expect(await second("login", "bob", PASSWORD)).toBe("done");
    expect(await second("post")).toBe("bob");
    await server.revokeAll();
    expect(await second("get")).toBe("login-required");
  },
);
