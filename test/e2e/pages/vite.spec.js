// The README's way to name the worker's script, with the package installed as a user has it.
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { build, createServer, preview } from "vite";
import { ALICE } from "../../support/authority.js";
import { extendShortTimeouts } from "../../support/in-page.js";
import { expect, test } from "../fixtures.js";

const MAIN = `
import { courier, createClient, createSession, endpoints, indexedDbStorage } from "tokenkeep";
import script from "tokenkeep/courier-worker.js?url";

const server = new URLSearchParams(location.search).get("server");
window.session = createSession({
  provider: endpoints({ login: server + "/login", refresh: server + "/refresh" }),
  storage: indexedDbStorage(),
  courier: courier({ script }),
});
window.errors = [];
session.on("error", ({ error }) => errors.push(error.message));
window.api = createClient({ session, baseURL: server });`;

function createApp() {
  const root = fs.mkdtempSync(join(tmpdir(), "tokenkeep-vite-"));
  for (const file of ["package.json", "dist"]) {
    fs.cpSync(file, join(root, "node_modules/tokenkeep", file), { recursive: true });
  }
  for (const name of ["ofetch", "ufo", "destr", "mitt", "idb-keyval"]) {
    fs.cpSync(join("node_modules", name), join(root, "node_modules", name), { recursive: true });
  }
  fs.writeFileSync(join(root, "package.json"), '{ "type": "module" }');
  fs.writeFileSync(join(root, "index.html"), '<script type="module" src="/main.js"></script>');
  fs.writeFileSync(join(root, "main.js"), MAIN);
  return root;
}

const LISTEN = { host: "127.0.0.1", port: 0 };
const SERVERS = {
  "dev server": async (config) => (await createServer({ ...config, server: LISTEN })).listen(),
  build: (config) => build(config).then(() => preview({ ...config, preview: LISTEN })),
};

for (const [name, serve] of Object.entries(SERVERS)) {
  test(`the courier works in Vite's ${name}`, async ({ page, server }) => {
    const root = createApp();
    const vite = await serve({ root, configFile: false, logLevel: "error" });
    try {
      await page.addInitScript(extendShortTimeouts);
      await page.goto(`${vite.resolvedUrls.local[0]}?server=${server.url}`);
      await page.evaluate((credentials) => globalThis.session.login(credentials), ALICE);
      await expect
        .poll(() =>
          page.evaluate(
            async () => (await navigator.serviceWorker.getRegistrations())[0]?.active?.state,
          ),
        )
        .toBe("activated");
      server.expire();
      const gate = server.hold("/refresh", "after");
      await page.evaluate(() => void globalThis.api("/me"));
      await gate.reached;
      await page.reload();
      gate.release();
      expect((await page.evaluate(() => globalThis.api("/me"))).user).toBe("alice");
      expect(await page.evaluate(() => globalThis.errors)).toEqual([]);
    } finally {
      await vite.close();
      fs.rmSync(root, { recursive: true, force: true, maxRetries: 5 });
    }
  });
}
