import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export function sh(cwd, command, ...args) {
  try {
    return execFileSync(command, args, {
      cwd,
      encoding: "utf8",
      stdio: ["ignore", "pipe", "pipe"],
    });
  } catch (error) {
    throw new Error(`${command} ${args.join(" ")}\n${error.stdout}\n${error.stderr}`);
  }
}

export const install = (cwd, ...packages) =>
  sh(cwd, "npm", "install", "--no-audit", "--no-fund", ...packages);

/** A user's project, outside the checkout, with the packed package in it but not yet installed. */
export function createConsumer(template = new URL("consumer", import.meta.url)) {
  const folder = mkdtempSync(join(tmpdir(), "tokenkeep-consumer-"));
  cpSync(template, folder, { recursive: true });
  const name = sh(".", "npm", "pack", "--silent", "--ignore-scripts", "--pack-destination", folder);
  const tarball = join(folder, name.trim().split("\n").at(-1));
  return { folder, tarball, remove: () => rmSync(folder, { recursive: true }) };
}
