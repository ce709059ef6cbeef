import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { createConsumer, sh } from "../package/install.js";

/** Puts the packed package where the apps find it. Its dependencies are in their lock file. */
export default function unpack() {
  const { tarball, remove } = createConsumer();
  const target = join(import.meta.dirname, "node_modules/tokenkeep");
  rmSync(target, { recursive: true, force: true });
  mkdirSync(target);
  sh(target, "tar", "-xzf", tarball, "--strip-components=1");
  remove();
}
