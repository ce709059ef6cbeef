import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

/** The commit of the last release. */
export const RELEASED = "2420baa166e73052bf02fbb0f6c61abbbb5203ea";

const ROOT = fileURLToPath(new URL("../..", import.meta.url));

const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, stdio: "pipe" });

/**
 * Builds a commit in a temporary folder, with the packages of its own lock file. A module in that
 * folder that imports "tokenkeep" gets that build.
 */
export function buildRelease(commit = RELEASED) {
  // A shallow clone lacks it.
  const isHere = spawnSync("git", ["cat-file", "-e", commit], { cwd: ROOT }).status === 0;
  if (!isHere) run(ROOT, "git", "fetch", "origin", commit);

  const folder = realpathSync(mkdtempSync(join(tmpdir(), "tokenkeep-release-")));
  const remove = () => rmSync(folder, { recursive: true, force: true });
  try {
    run(ROOT, "git", "archive", "--output", join(folder, "source.tar"), commit);
    run(folder, "tar", "-xf", "source.tar");
    const quickly = ["--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund"];
    run(folder, "npm", "ci", "--include=dev", ...quickly);
    run(folder, "npm", "run", "build");
  } catch (error) {
    remove();
    throw error;
  }
  return { folder, remove };
}
