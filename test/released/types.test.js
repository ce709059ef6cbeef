import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { inject, onTestFinished, test } from "vitest";
import { expectToCompile } from "../package/compile.js";
import { createConsumer, install } from "../package/install.js";

test("the release's type tests and docs compile against today's package", {
  timeout: 400_000,
}, async () => {
  const released = inject("released");
  const { folder, tarball, remove } = createConsumer(join(released, "test/package/consumer"));
  onTestFinished(remove);
  install(folder, tarball);
  // The release's own copy of this module reads the release's pages.
  const { codeBlocks } = await import(pathToFileURL(join(released, "test/support/docs.js")).href);
  expectToCompile(folder, codeBlocks(), released);
});
