import { execFile, spawnSync } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

/** The commit of each release by its short name, oldest first. */
export const RELEASES = {
  "2420baa": "2420baa166e73052bf02fbb0f6c61abbbb5203ea",
  "88234ce": "88234ce67e512da64e5a44151801843a71f01676",
};

export const LAST_RELEASE = Object.keys(RELEASES).at(-1);

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

const run = (cwd, command, ...args) => promisify(execFile)(command, args, { cwd });

/**
 * Builds a release's ES modules in a temporary folder, with the packages of its own lock file. A
 * module in that folder that imports "tokenkeep" gets that build.
 */
export async function buildRelease(release = LAST_RELEASE) {
  const commit = RELEASES[release];
  // A shallow clone lacks it.
  const isHere = spawnSync("git", ["cat-file", "-e", commit], { cwd: ROOT }).status === 0;
  if (!isHere) await run(ROOT, "git", "fetch", "origin", commit);

  const folder = realpathSync(mkdtempSync(join(tmpdir(), "tokenkeep-release-")));
  const remove = () => rmSync(folder, { recursive: true, force: true });
  try {
    await run(ROOT, "git", "archive", "--output", join(folder, "source.tar"), commit);
    await run(folder, "tar", "-xf", "source.tar");
    const quickly = ["--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund"];
    await run(folder, "npm", "ci", "--include=dev", ...quickly);
    await run(folder, "npx", "vite", "build");
  } catch (error) {
    remove();
    throw error;
  }
  return { folder, remove };
}
