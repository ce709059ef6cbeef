import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, inject, test } from "vitest";
import { expectToCompile } from "../package/compile.js";
import { createConsumer, install } from "../package/install.js";
import { expectMainJob } from "../package/main-job.js";

describe.each(Object.entries(inject("releases")))("code written for %s", (_release, checkout) => {
  let consumer;
  beforeAll(() => {
    consumer = createConsumer(join(checkout, "test/package/consumer"));
    install(consumer.folder, consumer.tarball);
  });
  afterAll(() => consumer?.remove());

  test("runs on today's package", () => expectMainJob(consumer.folder, process.execPath));

  test("compiles against today's package", { timeout: 400_000 }, async () => {
    // The release's own copy of this module reads the release's pages.
    const { codeBlocks } = await import(pathToFileURL(join(checkout, "test/support/docs.js")).href);
    expectToCompile(consumer.folder, codeBlocks(), checkout);
  });
});
