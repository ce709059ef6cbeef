// From a token file's bytes to a record, and back.
import type { StoredRecord } from "../../storage/contract.js";
import type { SmallFile } from "../small-file.js";
import { plainCopy, valueAt } from "./content.js";
import { editInPlace, parseContent, type Syntax } from "./file-format.js";
import { decodeFile, encodeFile, type FileText } from "./file-text.js";
import { withRecord } from "./foreign-content.js";
import { type Adopted, adopt } from "./foreign-record.js";

export interface TokenFile extends Partial<Adopted> {
  source: FileText;
  /** `null` if the file is empty. */
  content: unknown;
}

export interface Rewrite {
  bytes: Buffer;
  /** Something that a person or another tool wrote may be missing from them. */
  isLossy: boolean;
}

const NOT_ASCII = /[^ -~]/;
const UNKNOWN_ENCODING = "It is not UTF-8 or UTF-16.";

/** Throws a sentence that says what is wrong, and that quotes nothing from the file. */
export function parseFile({ bytes, modified }: SmallFile, syntax: Syntax): TokenFile {
  const source = decodeFile(bytes);
  if (source.text.includes("\0")) throw new Error(UNKNOWN_ENCODING);
  const content = parseContent(source.text, syntax);
  if (content === null) return { source, content };
  const adopted = adopt(content, modified);
  const refresh = `${adopted.record.refresh_token}`;
  const isGarbled =
    source.encoding === "latin1" ? NOT_ASCII.test(refresh) : refresh.includes("\uFFFD");
  if (isGarbled) throw new Error(UNKNOWN_ENCODING);
  return { ...adopted, source, content };
}

export function rewrite(old: TokenFile | undefined, next: StoredRecord, syntax: Syntax): Rewrite {
  const print = (content: unknown) => syntax.format.stringify(content as StoredRecord);
  if (!old?.record) {
    // A YAML file may hold nothing but comments.
    return { bytes: Buffer.from(print(plainCopy(next))), isLossy: !!old?.source.text.trim() };
  }

  const { source, content, record, foreign } = old;
  const after = foreign ? withRecord(foreign, record, next) : plainCopy(next);
  const hasOurField = valueAt(content, [...(foreign?.home ?? []), "tokenkeep"]) !== undefined;
  if (!foreign && !hasOurField) return { bytes: Buffer.from(print(after)), isLossy: true };

  const isAsWePrint = print(content) === source.text;
  const text =
    !foreign && isAsWePrint ? undefined : editInPlace(source.text, content, after, syntax);
  if (text !== undefined) return { bytes: encodeFile({ ...source, text }), isLossy: false };
  // A format of the user's own may never print the same text twice, as when it encrypts.
  const isLossy = !isAsWePrint && (!!syntax.edit || !hasOurField);
  return { bytes: Buffer.from(print(after)), isLossy };
}
