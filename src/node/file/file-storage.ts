import { createHash } from "node:crypto";
import fs from "node:fs";
import { messageOf, TokenkeepError } from "../../errors.js";
import type { RecordChange, StoredRecord, TokenStorage } from "../../storage/contract.js";
import { sleep } from "../../wait.js";
import { holdExit } from "../exit-hold.js";
import { type Lock, withLock } from "../lock.js";
import {
  checkFilePath,
  flushFolderOf,
  handOver,
  makeFolderFor,
  ownerFor,
  realPath,
} from "../paths.js";
import { hostClock, processPresence } from "../processes.js";
import { readSmallFile } from "../small-file.js";
import { hasCode, tolerating } from "../system-error.js";
import { type FileFormat, type Syntax, syntaxFor } from "./file-format.js";
import { type FileWatch, watchFile } from "./file-watch.js";
import { parseFile, rewrite, type TokenFile } from "./token-file.js";

export type { FileFormat };

/** Options of {@link fileStorage}. */
export interface FileStorageOptions {
  /** Default: YAML for a `.yaml` or `.yml` file, and else JSON. */
  format?: FileFormat | undefined;
}

/** What a file that exists was found to hold. */
interface Loaded {
  bytes: Buffer;
  /** Absent if it is corrupt. */
  parsed?: TokenFile;
  record: StoredRecord | undefined;
}

/** ENOENT: our lock was broken. The others: on Windows, a reader or a scanner has the file open. */
const TRANSIENT = ["ENOENT", "EPERM", "EBUSY", "EACCES"];
const WRITE_PAUSES = [10, 20, 40, 80, 160, 320, 640];

const NO_TOKEN = "holds no token that is understood. Name it `access_token` or `refresh_token`.";
const OWN_FILE_ADVICE = "Give this login a file of its own.";
const MOUNT_ADVICE = "If the file is a mount, as in a container, mount its folder instead.";

/** The session tells `detail` when it needs a login. It is not enumerable, as it was never stored. */
function withDetail(record: StoredRecord, detail: string): StoredRecord {
  return Object.defineProperty({ ...record }, "tokenkeep", {
    value: { detail },
    enumerable: false,
  });
}

/** Returns the copy's path. The same bytes are copied only once. */
function keepCopy(file: string, kind: "corrupt" | "original", bytes: Buffer): string {
  const copy = `${file}.${kind}-${createHash("sha256").update(bytes).digest("hex").slice(0, 8)}`;
  tolerating(["EEXIST"], () => {
    fs.writeFileSync(copy, bytes, { mode: 0o600, flag: "wx", flush: true });
    handOver(copy, ownerFor(file));
  });
  return copy;
}

/**
 * Writes into the lock's own file and renames that into place. So the token file is always whole,
 * and a writer whose lock was broken while it was frozen has nothing left to rename.
 */
function replace(file: string, lock: Lock, bytes: Buffer): void {
  // Root writes here too, and the lock is the file owner's, who could put a link in its place.
  const staged = fs.openSync(lock.file, fs.constants.O_RDWR | (fs.constants.O_NOFOLLOW ?? 0));
  try {
    fs.writeFileSync(staged, bytes);
    fs.fsyncSync(staged);
  } finally {
    fs.closeSync(staged);
  }
  fs.renameSync(lock.file, file);
  flushFolderOf(file);
}

/**
 * Keeps tokens in a file with mode 0600, shared by every process that names it.
 *
 * @example
 * fileStorage("tokens.json");
 * fileStorage("tokens.yaml");
 */
export function fileStorage(path: string | URL, options: FileStorageOptions = {}): TokenStorage {
  const given = checkFilePath("path", path);
  const loadSyntax = syntaxFor(given, options.format);

  const watches = new Map<FileWatch, ((error: TokenkeepError) => void) | undefined>();
  let reportedCopy: string | undefined;

  const fault = (problem: string) =>
    new TokenkeepError("storage", `The token file ${given} ${problem}`);

  function load(file: string, syntax: Syntax): Loaded | undefined {
    const found = readSmallFile(file);
    if (!found) return undefined;
    const { bytes } = found;
    try {
      const parsed = parseFile(found, syntax);
      const { record, lacksToken } = parsed;
      if (!record || !lacksToken) return { bytes, parsed, record };
      return { bytes, parsed, record: withDetail(record, fault(NO_TOKEN).message) };
    } catch (thrown) {
      // It is whole, and may have other accounts' only tokens. So no login may replace it.
      if (thrown instanceof TokenkeepError)
        throw fault(`was left alone. ${thrown.message} ${OWN_FILE_ADVICE}`);
      const copy = keepCopy(file, "corrupt", bytes);
      const error = fault(
        `is corrupt. ${messageOf(thrown)} A login replaces it, and a copy is at ${copy}.`,
      );
      if (copy !== reportedCopy) for (const onError of watches.values()) onError?.(error);
      reportedCopy = copy;
      return { bytes, record: withDetail({}, error.message) };
    }
  }

  async function write(change: RecordChange): Promise<StoredRecord | undefined> {
    const syntax = await loadSyntax();
    const file = realPath(given);
    makeFolderFor(file);
    for (const watch of watches.keys()) watch.retry();
    const work = (lock: Lock) => {
      const old = load(file, syntax);
      const next = change(old?.record) ?? old?.record;
      if (!next || next === old?.record) return next;
      const { bytes, isLossy } = rewrite(old?.parsed, next, syntax);
      if (old && isLossy) keepCopy(file, "original", old.bytes);
      replace(file, lock, bytes);
      return next;
    };
    return withLock(`${file}.lock`, work, ownerFor(file));
  }

  function explain(thrown: unknown): never {
    if (thrown instanceof TokenkeepError) throw thrown;
    const advice = hasCode(thrown, "EBUSY") ? `. ${MOUNT_ADVICE}` : "";
    throw fault(`cannot be used: ${messageOf(thrown)}${advice}`);
  }

  const storage: TokenStorage = {
    read: () =>
      loadSyntax()
        .then((syntax) => load(realPath(given), syntax)?.record)
        .catch(explain),
    async update(change) {
      for (let tries = 0; ; tries++) {
        try {
          return await write(change);
        } catch (thrown) {
          const pause = WRITE_PAUSES[tries];
          if (!pause || !hasCode(thrown, ...TRANSIENT)) explain(thrown);
          await sleep(pause);
        }
      }
    },
    watch(onChange, onError) {
      const watch = watchFile(given, () => onChange());
      watches.set(watch, onError);
      return () => {
        watches.delete(watch);
        watch.stop();
      };
    },
    presence: processPresence,
  };
  return { ...storage, traits: { clock: hostClock, holdExit } };
}
