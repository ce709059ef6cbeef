// A token file's text, and the way back to the bytes that it came from.
import { isUtf8 } from "node:buffer";

export interface FileText {
  /** Without the byte-order mark. */
  text: string;
  /** `latin1` stands for any code page: it gives every byte back as it was. */
  encoding: "utf-8" | "utf-16le" | "utf-16be" | "latin1";
  hasMark: boolean;
}

const MARK = "\uFEFF";
const NOT_ASCII = /[\u007f-\uffff]/g;
const LINE_END = /\r\n|\r|\n/;

function encodingOf(bytes: Buffer): FileText["encoding"] {
  const [first, second] = bytes;
  if (first === 0xff || second === 0) return "utf-16le";
  if (first === 0xfe || first === 0) return "utf-16be";
  return isUtf8(bytes) ? "utf-8" : "latin1";
}

export function decodeFile(bytes: Buffer): FileText {
  const encoding = encodingOf(bytes);
  const whole =
    encoding === "latin1"
      ? bytes.toString(encoding)
      : new TextDecoder(encoding, { ignoreBOM: true }).decode(bytes);
  const mark = encoding === "latin1" ? Buffer.from(MARK).toString(encoding) : MARK;
  const hasMark = whole.startsWith(mark);
  return { text: hasMark ? whole.slice(mark.length) : whole, encoding, hasMark };
}

export function encodeFile({ text, encoding, hasMark }: FileText): Buffer {
  const mark = hasMark ? MARK : "";
  if (encoding === "latin1") return Buffer.concat([Buffer.from(mark), Buffer.from(text, encoding)]);
  if (encoding === "utf-16be") return Buffer.from(mark + text, "utf16le").swap16();
  return Buffer.from(mark + text, encoding);
}

/** One line that means the same in JSON and in YAML, and in every encoding. */
export function literalOf(value: unknown): string {
  const escaped = (unit: string) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value).replace(NOT_ASCII, escaped);
}

export function lineEndOf(text: string): string | undefined {
  return LINE_END.exec(text)?.[0];
}

/** What comes before `offset` on its line. */
export function lineBefore(text: string, offset: number): string {
  return text.slice(0, offset).split(LINE_END).at(-1) ?? "";
}

export function splice(text: string, start: number, end: number, insert = ""): string {
  return text.slice(0, start) + insert + text.slice(end);
}
