import { createHash } from "node:crypto";
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { fingerprint } from "../record/identity.js";
import { fileOwnerIn } from "../replies/credentials.js";

/** Where a user's programs keep their state: outside any project, and so out of git. */
export function stateFolder(env: Record<string, string | undefined> = process.env): string {
  const { XDG_STATE_HOME = "", LOCALAPPDATA } = { ...process.env, ...env };
  if (isAbsolute(XDG_STATE_HOME)) return join(XDG_STATE_HOME, "tokenkeep");
  if (process.platform === "win32" && LOCALAPPDATA) return join(LOCALAPPDATA, "tokenkeep");
  const folder = process.platform === "darwin" ? "Library/Application Support" : ".local/state";
  return join(homedir(), folder, "tokenkeep");
}

/** The part of a file's name that stands for whoever these credentials name. */
export function fileOwnerOf(credentials: object): number | undefined {
  const owner = fileOwnerIn(credentials);
  return owner === undefined ? undefined : fingerprint(owner);
}

/** A file name for one API and one user. Later releases must find the same name. */
export function tokenFileName(baseURL: string, ...user: unknown[]): string {
  const url = new URL(baseURL);
  const identity = JSON.stringify([url.href.replace(/\/+$/, ""), ...user]);
  const hash = createHash("sha256").update(identity).digest("hex").slice(0, 16);
  return `${url.host.replace(/[^\w.-]/g, "_")}-${hash}.json`;
}
