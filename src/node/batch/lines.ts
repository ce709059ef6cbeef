import { isUtf8 } from "node:buffer";
import fs from "node:fs";
import { messageOf, TokenkeepError } from "../../errors.js";
import { decodeText } from "../../http/body.js";
import { tolerating } from "../system-error.js";

const NEWLINE = 0x0a;
const RETURN = 0x0d;
/** A byte-order mark or a `{`, in either order of bytes. */
const UTF16_STARTS = ["fffe", "feff", "7b00", "007b"];

/** A JSON Lines file that is only ever appended to. */
export interface Appender {
  /** Hands the line to the system before it returns, so that a kill cannot lose it. */
  append(line: string): void;
  flush(): void;
  close(): void;
}

/** Runs `action`, and names the file if the disk fails. */
export function onDisk<T>(path: string, action: () => T): T {
  try {
    return action();
  } catch (thrown) {
    throw diskError(path, thrown);
  }
}

function diskError(path: string, thrown: unknown): TokenkeepError {
  if (thrown instanceof TokenkeepError) return thrown;
  return new TokenkeepError(
    "storage",
    `The job's file ${path} cannot be used: ${messageOf(thrown)}`,
  );
}

export function openAppender(path: string): Appender {
  const file = onDisk(path, () => fs.openSync(path, "a", 0o600));
  let fault: TokenkeepError | undefined;
  return {
    append(line) {
      // Half a line can be dropped only while it is the last.
      if (fault) throw fault;
      try {
        fs.writeFileSync(file, `${line}\n`);
      } catch (thrown) {
        fault = diskError(path, thrown);
        throw fault;
      }
    },
    flush: () => onDisk(path, () => fs.fsyncSync(file)),
    close: () => onDisk(path, () => fs.closeSync(file)),
  };
}

/** A carriage return on its own ends a line too. JSON has none inside a value. */
function turnReturnsToNewlines(bytes: Buffer): void {
  for (let at = bytes.indexOf(RETURN); at >= 0; at = bytes.indexOf(RETURN, at + 1)) {
    if (bytes[at + 1] !== NEWLINE) bytes[at] = NEWLINE;
  }
}

/** Yields each line with the offset after it, or with none if the newline is missing. */
function* linesOf(file: number, path: string): Generator<[text: string, end?: number]> {
  const chunk = Buffer.alloc(1 << 20);
  let rest = Buffer.alloc(0);
  let offset = 0;
  for (let size = fs.readSync(file, chunk); size; size = fs.readSync(file, chunk)) {
    const bytes = Buffer.concat([rest, chunk.subarray(0, size)]);
    turnReturnsToNewlines(bytes);
    let start = 0;
    for (let end = bytes.indexOf(NEWLINE); end >= 0; end = bytes.indexOf(NEWLINE, start)) {
      const text = bytes.toString("utf8", start, end);
      // In a code page, a key would be read as another, and its item would run again.
      if (text.includes("\uFFFD") && !isUtf8(bytes.subarray(start, end))) {
        throw new Error(`${path} is not UTF-8 or UTF-16. Save it as one of them.`);
      }
      yield [text, offset + end + 1];
      start = end + 1;
    }
    offset += start;
    rest = bytes.subarray(start);
  }
  if (rest.length) yield [rest.toString()];
}

function isUtf16(file: number): boolean {
  const start = Buffer.alloc(2);
  return fs.readSync(file, start, 0, 2, 0) === 2 && UTF16_STARTS.includes(start.toString("hex"));
}

function parse(text: string): Record<string, unknown> | undefined {
  try {
    return Object(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/**
 * Gives each line's object to `accept`, which says whether it belongs there. Only if all do is the
 * file made fit for appending: a torn last line goes, and what an editor saved as UTF-16 is UTF-8.
 * `isTorn` says whether a last line that is not JSON is the start of one of ours.
 */
export function recoverLines(
  path: string,
  accept: (entry: Record<string, unknown>) => boolean,
  isTorn: (text: string) => boolean,
): void {
  const file = tolerating(["ENOENT"], () => fs.openSync(path, "r"));
  if (file === undefined) return;
  const converted = isUtf16(file) && decodeText(fs.readFileSync(path)).split(/\r\n?|\n/);
  const lines = converted
    ? converted.map((text): [string, number] => [text, 0])
    : linesOf(file, path);
  let number = 0;
  let whole = 0;
  let repair: (() => void) | undefined;
  try {
    for (const [raw, end] of lines) {
      number++;
      // This also drops a byte-order mark and a carriage return.
      const text = raw.trim();
      const entry = text ? parse(text) : undefined;
      if (end === undefined && !entry && isTorn(text)) repair = () => fs.truncateSync(path, whole);
      else if (text && !(entry && accept(entry))) {
        throw new TokenkeepError(
          "storage",
          `Line ${number} of ${path} is not one that runBatch wrote. The file was left as it is.`,
        );
      } else if (end === undefined) repair = () => fs.appendFileSync(path, "\n");
      else whole = end;
    }
  } finally {
    fs.closeSync(file);
  }
  repair?.();
  if (converted) {
    fs.writeFileSync(`${path}.utf8`, `${converted.join("\n").trimEnd()}\n`, {
      mode: 0o600,
      flush: true,
    });
    fs.renameSync(`${path}.utf8`, path);
  }
}
