// Reads a `.env` file, in whatever form it comes.
import fs from "node:fs";
import { parse } from "dotenv";
import { messageOf, TokenkeepError } from "../../errors.js";
import { decodeText, MAX_BYTES } from "../../http/body.js";
import { readSmallFile } from "../small-file.js";
import { tolerating } from "../system-error.js";

export type Variables = Record<string, string | undefined>;

export interface EnvFile {
  path: string;
  text: string;
  variables: Variables;
}

export const GARBLED = "is not UTF-8 or UTF-16. Save the file as one of them";

const WRITER_WAIT = 3000;
const PIPE_POLL = 10;

/** Password managers serve `.env` as a pipe. It waits as long as a writer has it open. */
function readPipe(path: string): Buffer {
  const pipe = fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  const bytes = Buffer.alloc(MAX_BYTES);
  const began = performance.now();
  try {
    for (let length = 0; length < MAX_BYTES; ) {
      const count = tolerating(["EAGAIN"], () =>
        fs.readSync(pipe, bytes, length, MAX_BYTES - length, null),
      );
      if (count === 0 && length) return bytes.subarray(0, length);
      if (count === 0 && performance.now() > began + WRITER_WAIT) {
        throw new Error("it is a pipe that nothing writes to");
      }
      if (count) length += count;
      else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PIPE_POLL);
    }
    throw new Error("it is over 1 MB");
  } finally {
    fs.closeSync(pipe);
  }
}

function readBytes(path: string): Buffer | undefined {
  const stats = fs.statSync(path, { throwIfNoEntry: false });
  if (stats?.isFIFO()) return readPipe(path);
  // A folder of that name is often Python's virtual environment.
  return stats?.isFile() ? readSmallFile(path)?.bytes : undefined;
}

export function readEnvFile(path: string): EnvFile | undefined {
  try {
    const bytes = readBytes(path);
    if (!bytes) return undefined;
    const text = decodeText(bytes).replace(/\r\n?/g, "\n");
    const variables = parse(text);
    // A guess at the code page would send a wrong password, and might lock the account.
    const garbled = Object.keys(variables).find(
      (name) => name.startsWith("API_") && variables[name]?.includes("\uFFFD"),
    );
    if (garbled) throw new Error(`${garbled} ${GARBLED}`);
    return { path, text, variables };
  } catch (thrown) {
    throw new TokenkeepError("config", `${path} cannot be read: ${messageOf(thrown)}.`);
  }
}
