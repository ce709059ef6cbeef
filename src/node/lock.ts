import fs from "node:fs";
import { dirname, join } from "node:path";
import { randomId } from "../random-id.js";
import { sleep } from "../wait.js";
import { handOver, type Owner, ownerFor } from "./paths.js";
import { fateOf, processName } from "./processes.js";
import { hasCode, tolerating } from "./system-error.js";

/**
 * A lock is a folder that holds one file, named after its holder. It is taken by renaming such a
 * folder into place, which fails while another is there. It is broken by deleting that one name,
 * so a waiter that comes late cannot break the next holder's lock by mistake.
 */
export interface Lock {
  /** The holder's file. It exists for exactly as long as the lock is held. */
  file: string;
  release(): void;
}

/** POSIX gives the first two when the folder is taken, and Windows the rest. */
const TAKEN = ["ENOTEMPTY", "EEXIST", "EPERM", "EBUSY", "EACCES"];

export function breakLock(path: string, holder: string | undefined): void {
  if (holder) tolerating(["ENOENT"], () => fs.unlinkSync(join(path, holder)));
  // This fails, as it should, if somebody has taken the lock in the meantime.
  tolerating(["ENOENT", ...TAKEN], () => fs.rmdirSync(path));
}

export function holderOf(path: string): string | undefined {
  return tolerating(["ENOENT"], () => fs.readdirSync(path))?.[0];
}

/** The lock is handed to `owner`, who can then break it if its holder was root and has died. */
export function tryLock(path: string, owner = ownerFor(dirname(path))): Lock | undefined {
  const id = randomId();
  const holder = `${processName()}.${id}`;
  const staged = `${path}.${id}`;
  fs.mkdirSync(staged, { mode: 0o700 });
  try {
    fs.writeFileSync(join(staged, holder), "", { mode: 0o600 });
    handOver(join(staged, holder), owner);
    handOver(staged, owner);
    fs.renameSync(staged, path);
    return { file: join(path, holder), release: () => breakLock(path, holder) };
  } catch (thrown) {
    fs.rmSync(staged, { recursive: true, force: true });
    if (!hasCode(thrown, ...TAKEN)) throw thrown;
    return undefined;
  }
}

/** A holder needs milliseconds. One that takes this long is frozen, or died on another host. */
const PATIENCE = 3000;
const GIVE_UP = 8000;

/**
 * Runs `work` under the lock, with no pause in which a busy or exiting process could hold it.
 * The lock of a frozen holder gets broken, so `work` must take effect through `lock.file`.
 */
export async function withLock<T>(
  path: string,
  work: (lock: Lock) => T,
  owner?: Owner,
): Promise<T> {
  let seen: string | undefined;
  let seenFor = 0;
  for (let waited = 0; waited < GIVE_UP; ) {
    const holder = holderOf(path);
    if (holder !== seen) [seen, seenFor] = [holder, 0];
    if (!holder || fateOf(holder) === "gone" || seenFor > PATIENCE) {
      breakLock(path, holder);
      const lock = tryLock(path, owner);
      try {
        if (lock) return work(lock);
      } finally {
        lock?.release();
      }
    }
    const pause = 1 + Math.random() * Math.min(4 + seenFor, 50);
    await sleep(pause);
    seenFor += pause;
    waited += pause;
  }
  throw new Error(`could not take the lock ${path}`);
}
