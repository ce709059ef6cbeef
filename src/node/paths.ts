import fs from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, isAbsolute, join, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { check } from "../checks.js";
import { tolerating } from "./system-error.js";

/** Fixes a path option against today's working folder. `..` stays, as it may follow a link. */
function absolute(name: string, path: string | URL): string {
  check(path && (typeof path === "string" || path.protocol === "file:"), name, "a file's path");
  if (typeof path !== "string") return fileURLToPath(path);
  // No shell has expanded a path that comes from a `.env` file.
  if (/^~[/\\]/.test(path)) return join(homedir(), path.slice(2));
  return isAbsolute(path) ? path : process.cwd() + sep + path;
}

export function checkFilePath(name: string, path: string | URL): string {
  const file = absolute(name, path);
  const stats = tolerating(["ENOENT", "ENOTDIR", "EACCES", "ELOOP"], () => fs.statSync(file));
  check(!stats?.isDirectory() && !/[/\\]$/.test(file), name, `a file, but ${file} is a folder`);
  return file;
}

/** The one name that all paths to a file share, even if the file does not exist yet. */
export function realPath(path: string): string {
  const existing = tolerating(["ENOENT"], () => fs.realpathSync.native(path));
  if (existing || dirname(path) === path) return existing ?? path;
  const folder = realPath(dirname(path));
  const file = join(folder, basename(path));
  const target = tolerating(["ENOENT", "EINVAL"], () => fs.readlinkSync(file));
  return target ? realPath(resolve(folder, target)) : file;
}

export interface Owner {
  uid: number;
  gid: number;
}

/**
 * Whom root must hand its files to, so that one run under `sudo` locks nobody out: the owner of
 * `path`, or of the nearest folder above it. Other users have nobody to hand them to.
 */
export function ownerFor(path: string): Owner | undefined {
  if (process.geteuid?.() !== 0) return undefined;
  const stats = tolerating(["ENOENT"], () => fs.statSync(path));
  return stats ?? (dirname(path) === path ? undefined : ownerFor(dirname(path)));
}

/** Some mounts and containers allow no change of owner, even to root. */
export function handOver(path: string, owner: Owner | undefined): void {
  if (!owner) return;
  tolerating(["EPERM", "EINVAL", "ENOTSUP", "ENOSYS", "EACCES"], () =>
    fs.lchownSync(path, owner.uid, owner.gid),
  );
}

export function makeFolderFor(file: string): void {
  const folder = dirname(file);
  const owner = ownerFor(folder);
  const first = fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  if (!first || !owner) return;
  for (let made = folder; made.startsWith(first); made = dirname(made)) handOver(made, owner);
}

/** Makes a new name in a folder survive a power cut. Windows and some mounts cannot. */
export function flushFolderOf(file: string): void {
  tolerating(["EISDIR", "EPERM", "EINVAL", "ENOTSUP", "EACCES"], () => {
    const folder = fs.openSync(dirname(file), "r");
    try {
      fs.fsyncSync(folder);
    } finally {
      fs.closeSync(folder);
    }
  });
}
