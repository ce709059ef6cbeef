import { createHash, randomUUID } from "node:crypto";
import fs from "node:fs";
import { basename, extname } from "node:path";
import { check } from "../../checks.js";
import { messageOf, TokenkeepError } from "../../errors.js";
import { flushFolderOf, makeFolderFor } from "../paths.js";
import { onDisk, openAppender, recoverLines } from "./lines.js";

const FORMAT_VERSION = 1;
const UUID_GROUPS = /^(.{8})(.{4})(.{3})(.{3})(.{12}).*/;

export type Key = string | number;

/** The first line. Each later one is `{ done: key }` or `{ failed: key, error }`. */
interface Header {
  version: number;
  job: string;
  /** The name of the results file, which must be the same on every resume. */
  results: string | null;
}

export interface Checkpoint {
  /** Where an earlier job's results were moved to. */
  movedResults: string | undefined;
  /** An earlier run has done or failed some item. */
  hasProgress: boolean;
  /** Notes that the input has this key, and says what became of it in earlier runs. */
  admit(key: Key): "new" | "done" | "failed" | "duplicate";
  idempotencyKey(key: Key): string;
  /** `result` is the item's line for the results file. */
  done(key: Key, result: string | undefined): void;
  failed(key: Key, error: unknown): void;
  flush(): void;
  close(remove: boolean): void;
  /** After `close`: if this is a new job that no item came to, it puts the files back as they were. */
  undoIfUnused(): boolean;
}

const startsAs = (text: string, ...starts: string[]) =>
  /^\0*$/.test(text) || starts.some((start) => text.startsWith(start) || start.startsWith(text));

function readCheckpoint(
  path: string,
  onDone: (key: string) => void,
  onFailed: (key: string) => void,
): Header | undefined {
  let header: Header | undefined;
  recoverLines(
    path,
    (entry) => {
      if (header) {
        if ("done" in entry) onDone(`${entry.done}`);
        else if ("failed" in entry) onFailed(`${entry.failed}`);
        return "done" in entry || "failed" in entry;
      }
      if (typeof entry.job !== "string" || typeof entry.version !== "number") return false;
      if (entry.version > FORMAT_VERSION) {
        throw new TokenkeepError(
          "storage",
          `The checkpoint ${path} has a newer version. Upgrade tokenkeep.`,
        );
      }
      header = entry as unknown as Header;
      return true;
    },
    // A whole header with more behind it is a file with line ends that are not understood.
    (text) =>
      !!header || (startsAs(text, `{"version":${FORMAT_VERSION},"job":"`) && !text.includes("}")),
  );
  return header;
}

/** A new job never adds to another's results, and never deletes them. */
function moveAside(results: string): string | undefined {
  if (!fs.statSync(results, { throwIfNoEntry: false })?.size) return undefined;
  const extension = extname(results);
  for (let number = 1; ; number++) {
    const moved = `${results.slice(0, results.length - extension.length)}.${number}${extension}`;
    if (fs.existsSync(moved)) continue;
    fs.renameSync(results, moved);
    return moved;
  }
}

/** Opens a job's files, as a new job or to resume one. The caller holds the run's lock. */
export function openCheckpoint(path: string, results: string | undefined): Checkpoint {
  const keys = new Map<string, "done" | "failed" | "admitted">();
  const resultsName = results ? basename(results) : null;
  let doneBefore = 0;
  const markDone = (key: string) => keys.set(key, "done");
  const resumed = readCheckpoint(
    path,
    (key) => (results ? doneBefore++ : markDone(key)),
    (key) => keys.set(key, keys.get(key) ?? "failed"),
  );

  if (resumed) {
    const had = resumed.results ? `named ${resumed.results}` : "left out";
    check(resumed.results === resultsName, "results", `${had}, as when the job in ${path} began`);
  }
  // A result is written before its checkpoint line, so the results say what is done. An item
  // that was killed between the two writes is then neither lost nor written twice.
  if (resumed && results) {
    check(
      !doneBefore || fs.existsSync(results),
      "results",
      `there to resume the job. Put ${results} back, or delete ${path} to start again`,
    );
    recoverLines(
      results,
      (entry) => "key" in entry && !!markDone(`${entry.key}`),
      (text) => startsAs(text, '{"key":'),
    );
  }

  const movedResults = !resumed && results ? moveAside(results) : undefined;
  const header = resumed ?? { version: FORMAT_VERSION, job: randomUUID(), results: resultsName };
  if (results) makeFolderFor(results);
  const output = results ? openAppender(results) : undefined;
  const log = openAppender(path);
  if (!resumed) {
    log.append(JSON.stringify(header));
    // The idempotency keys come from the job's id, so it is on the disk before any is used.
    log.flush();
    flushFolderOf(path);
  }

  function flush(): void {
    output?.flush();
    log.flush();
  }

  return {
    movedResults,
    hasProgress: keys.size > 0,
    admit(key) {
      const known = keys.get(`${key}`);
      keys.set(`${key}`, "admitted");
      return known === "admitted" ? "duplicate" : (known ?? "new");
    },
    idempotencyKey(key) {
      const hex = createHash("sha256")
        .update(JSON.stringify([header.job, `${key}`]))
        .digest("hex");
      // In the shape of a version 4 UUID, which some servers insist on.
      return hex.replace(UUID_GROUPS, "$1-$2-4$3-8$4-$5");
    },
    done(key, result) {
      if (result) output?.append(result);
      log.append(JSON.stringify({ done: key }));
    },
    failed: (key, error) => log.append(JSON.stringify({ failed: key, error: messageOf(error) })),
    flush,
    close(remove) {
      try {
        flush();
      } finally {
        output?.close();
        log.close();
      }
      if (remove) onDisk(path, () => fs.unlinkSync(path));
    },
    undoIfUnused() {
      if (resumed || keys.size) return false;
      onDisk(path, () => {
        fs.rmSync(path, { force: true });
        if (results && movedResults) fs.renameSync(movedResults, results);
      });
      return true;
    },
  };
}
