import { cpSync } from "node:fs";
import { join } from "node:path";
import { buildRelease, RELEASES } from "../support/release.js";

/** Builds each release once for all these tests, and copies the `instance` folder into it. */
export default async function setup(project) {
  const folders = {};
  const builds = [];
  for (const release of Object.keys(RELEASES)) {
    const build = await buildRelease(release);
    const target = join(build.folder, "test/released/instance");
    cpSync(new URL("instance", import.meta.url), target, { recursive: true });
    folders[release] = build.folder;
    builds.push(build);
  }
  project.provide("releases", folders);
  return () => {
    for (const { remove } of builds) remove();
  };
}
