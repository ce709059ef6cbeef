import fs from "node:fs";
import { join } from "node:path";
import { TokenkeepError } from "../../errors.js";
import { breakLock, holderOf, tryLock } from "../lock.js";
import { fateOf } from "../processes.js";
import { tolerating } from "../system-error.js";
import { onDisk } from "./lines.js";

/** A run on another host, or from before a reboot, counts as ended after this long a silence. */
const SILENCE = 30_000;

export interface RunLock {
  /** Shows that this run is alive. Throws if another run has taken over its lock. */
  renew(): void;
  release(): void;
}

function isAbandoned(path: string, holder: string): boolean {
  const fate = fateOf(holder);
  if (fate !== "unknown") return fate === "gone";
  const renewed = tolerating(["ENOENT"], () => fs.statSync(join(path, holder)).mtimeMs) ?? 0;
  return Date.now() - renewed > SILENCE;
}

/** Lets one run at a time use a checkpoint. */
export function lockRun(checkpoint: string): RunLock {
  const path = `${checkpoint}.lock`;
  const holder = holderOf(path);
  if (!holder || isAbandoned(path, holder)) breakLock(path, holder);
  const lock = tryLock(path);
  const inUse = () =>
    new TokenkeepError(
      "storage",
      `Another run is using the checkpoint ${checkpoint}. If it died on another machine, try again in ${SILENCE / 1000} s.`,
    );
  if (!lock) throw inUse();
  return {
    renew() {
      if (!fs.existsSync(lock.file)) throw inUse();
      onDisk(path, () => fs.utimesSync(lock.file, new Date(), new Date()));
    },
    release: lock.release,
  };
}
