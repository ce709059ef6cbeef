import { createHash } from "node:crypto";
import fs from "node:fs";
import { check } from "../../checks.js";
import { messageOf, TokenkeepError } from "../../errors.js";
import { decodeText } from "../../http/body.js";
import type { RecordChange, StoredRecord, TokenStorage } from "../../storage/contract.js";
import { storageTraits } from "../../storage/traits.js";
import { sleep } from "../../wait.js";
import { holdExit } from "../exit-hold.js";
import { type Lock, withLock } from "../lock.js";
import { checkFilePath, flushFolderOf, makeFolderFor, realPath } from "../paths.js";
import { hostClock, processPresence } from "../processes.js";
import { readSmallFile, type SmallFile } from "../small-file.js";
import { hasCode, tolerating } from "../system-error.js";
import { type FileWatch, watchFile } from "./file-watch.js";
import { type Adopted, adopt, mirror } from "./foreign-record.js";

/** How a token file is written as text. `JSON` and the `yaml` package both fit. */
export interface FileFormat {
  parse(text: string): unknown;
  stringify(record: StoredRecord): string;
}

/** Options of {@link fileStorage}. */
export interface FileStorageOptions {
  /** Default: JSON. */
  format?: FileFormat | undefined;
}

const JSON_FORMAT: FileFormat = {
  // Anything else may be a token on its own.
  parse: (text) => (/^\s*["[]|{/.test(text) ? JSON.parse(text) : text),
  stringify: (record) => `${JSON.stringify(record, null, 2)}\n`,
};

/** ENOENT: our lock was broken. The others: on Windows, a reader or a scanner has the file open. */
const TRANSIENT = ["ENOENT", "EPERM", "EBUSY", "EACCES"];
const WRITE_PAUSES = [10, 20, 40, 80, 160, 320, 640];

/** Throws a sentence that says what is wrong, and that quotes nothing from the file. */
function parseFile({ bytes, modified }: SmallFile, format: FileFormat): Adopted | undefined {
  const text = decodeText(bytes).replace(/\r\n?/g, "\n");
  let content: unknown;
  try {
    content = text.trim() ? format.parse(text) : null;
  } catch (thrown) {
    const place = /(position|line) \d+/.exec(messageOf(thrown))?.[0];
    throw new Error(`Its syntax is wrong${place ? ` at ${place}` : ""}.`);
  }
  const adopted = content === null ? undefined : adopt(content, modified);
  if (`${adopted?.record.refresh_token}`.includes("\uFFFD"))
    throw new Error("It is not UTF-8 or UTF-16.");
  return adopted;
}

/**
 * Writes into the lock's own file and renames that into place. So the token file is always whole,
 * and a writer whose lock was broken while it was frozen has nothing left to rename.
 */
function replace(file: string, lock: Lock, text: string): void {
  const staged = fs.openSync(lock.file, "r+");
  try {
    fs.writeFileSync(staged, text);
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
 * fileStorage("tokens.yaml", { format: YAML });
 */
export function fileStorage(path: string | URL, options: FileStorageOptions = {}): TokenStorage {
  const given = checkFilePath("path", path);
  const { format = JSON_FORMAT } = options;
  check(
    (options.format || !/\.(ya?ml|toml)$/i.test(given)) &&
      [format?.parse, format?.stringify].every((part) => typeof part === "function"),
    "format",
    `a { parse, stringify }, such as the yaml package, for ${given}`,
  );

  const watches = new Map<FileWatch, ((error: TokenkeepError) => void) | undefined>();
  let reportedCopy: string | undefined;

  const fault = (problem: string) =>
    new TokenkeepError("storage", `The token file ${given} ${problem}`);

  function load(file: string): Adopted | undefined {
    const found = readSmallFile(file);
    if (!found) return undefined;
    try {
      return parseFile(found, format);
    } catch (thrown) {
      const copy = `${file}.corrupt-${createHash("sha256").update(found.bytes).digest("hex").slice(0, 8)}`;
      tolerating(["EEXIST"], () =>
        fs.writeFileSync(copy, found.bytes, { mode: 0o600, flag: "wx" }),
      );
      const error = fault(
        `is corrupt. ${messageOf(thrown)} A login replaces it, and a copy is at ${copy}.`,
      );
      if (copy !== reportedCopy) for (const onError of watches.values()) onError?.(error);
      reportedCopy = copy;
      return undefined;
    }
  }

  function write(change: RecordChange): Promise<StoredRecord | undefined> {
    const file = realPath(given);
    makeFolderFor(file);
    for (const watch of watches.keys()) watch.retry();
    return withLock(`${file}.lock`, (lock) => {
      const { record, mirrors = {} } = load(file) ?? {};
      const next = change(record) ?? record;
      if (next && next !== record) replace(file, lock, format.stringify(mirror(next, mirrors)));
      return next;
    });
  }

  function explain(thrown: unknown): never {
    throw thrown instanceof TokenkeepError ? thrown : fault(`cannot be used: ${messageOf(thrown)}`);
  }

  const storage: TokenStorage = {
    read: () => (async () => load(realPath(given))?.record)().catch(explain),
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
    watch(onHint, onError) {
      const watch = watchFile(given, () => onHint());
      watches.set(watch, onError);
      return () => {
        watches.delete(watch);
        watch.stop();
      };
    },
    presence: processPresence,
  };
  return storageTraits.attach(storage, { clock: hostClock, holdExit });
}
