import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import webpack from "webpack";
import { ALICE } from "../support/authority.js";
import { backend, tempPath } from "../support/helpers.js";
import { openTab, pathOf, withChromium } from "./support.js";

const newProfile = withChromium();

test("webpack emits the courier's script, and the login survives a reload during a refresh", async () => {
  const path = dirname(tempPath());
  const output = { path, library: "app", publicPath: "/" };
  const stats = await promisify(webpack)({
    mode: "production",
    entry: pathOf("webpack/session.js"),
    output,
  });
  expect(stats.toJson("errors-warnings")).toMatchObject({ errors: [], warnings: [] });

  const server = await backend();
  const serve = (type, body) => () => ({ headers: { "content-type": type }, body });
  server.routes["/"] = serve("text/html", '<script src="/main.js"></script>');
  const files = readdirSync(path);
  for (const file of files)
    server.routes[`/${file}`] = serve("text/javascript", readFileSync(join(path, file)));
  const [worker, ...others] = files.filter((file) => file !== "main.js");
  expect([worker, others]).toEqual([expect.stringMatching(/\.js$/), []]);

  const context = await newProfile(server.url);
  const page = await openTab(context);
  await page.evaluate((user) => globalThis.app.session.login(user), ALICE);
  const gate = server.hold("/refresh", "after");
  await page.evaluate(() => void globalThis.app.session.refresh().catch(() => {}));
  await gate.reached;
  await page.reload();
  gate.release();
  expect(await page.evaluate(() => globalThis.app.api("/me"))).toMatchObject({ user: "alice" });
  expect(server.counts).toMatchObject({ refreshes: 1, reuses: 0 });
});
