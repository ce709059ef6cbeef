import { cpSync } from "node:fs";
import { join } from "node:path";
import { buildRelease } from "../support/release.js";

/** Builds the release once for all these tests, and gives it the same realms as today's build. */
export default function setup(project) {
  const { folder, remove } = buildRelease();
  cpSync(new URL("realm", import.meta.url), join(folder, "test/released/realm"), {
    recursive: true,
  });
  project.provide("released", folder);
  return remove;
}
