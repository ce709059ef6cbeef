import fs from "node:fs";
import { MAX_BYTES } from "../http/body.js";
import { tolerating } from "./system-error.js";

export interface SmallFile {
  bytes: Buffer;
  /** Unix milliseconds. */
  modified: number;
}

/** Reads a file that should be small, and refuses a device, a pipe or a huge file at once. */
export function readSmallFile(path: string): SmallFile | undefined {
  // Without O_NONBLOCK, opening a pipe waits for a writer.
  const flags = fs.constants.O_RDONLY | (fs.constants.O_NONBLOCK ?? 0);
  const file = tolerating(["ENOENT"], () => fs.openSync(path, flags));
  if (file === undefined) return undefined;
  try {
    const stats = fs.fstatSync(file);
    if (!stats.isFile()) throw new Error("it is not a regular file");
    if (stats.size > MAX_BYTES) throw new Error("it is over 1 MB");
    return { bytes: fs.readFileSync(file), modified: stats.mtimeMs };
  } finally {
    fs.closeSync(file);
  }
}
