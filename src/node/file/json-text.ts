// Reads and edits JSON, which may have comments.
import scanner from "jsonc-parser/lib/umd/impl/scanner.js";
import type { Edit, Path } from "./content.js";
import { lineBefore, lineEndOf, literalOf, splice } from "./file-text.js";

/** A string, a number, a word or a punctuation mark. */
interface Lexeme {
  text: string;
  start: number;
  end: number;
  line: number;
}

/** A field of an object or an item of a list, as indexes of lexemes. */
interface Member {
  key: string;
  first: number;
  value: number;
  last: number;
}

const OPENERS = ["{", "["];
const CLOSERS = ["}", "]"];
/** Anything else may be a token on its own. */
const LOOKS_LIKE_JSON = /^\s*["[]|{/;

function scan(text: string): Lexeme[] {
  const reader = scanner.createScanner(text, true);
  const lexemes: Lexeme[] = [];
  for (reader.scan(); reader.getTokenOffset() < text.length; reader.scan()) {
    const [start, end] = [reader.getTokenOffset(), reader.getPosition()];
    lexemes.push({
      text: text.slice(start, end),
      start,
      end,
      line: reader.getTokenStartLine() + 1,
    });
  }
  return lexemes;
}

/** The line of the first comma that nothing follows in its object or list. */
export function lineOfTrailingComma(text: string): number | undefined {
  return scan(text).find(
    (it, at, all) => it.text === "," && CLOSERS.includes(all[at + 1]?.text ?? ""),
  )?.line;
}

export function parseJson(text: string): unknown {
  if (!LOOKS_LIKE_JSON.test(text)) return text;
  // Comments become spaces, so that an error's position is still the file's.
  const spaced = scan(text).map(
    (it, at, all) => " ".repeat(it.start - (all[at - 1]?.end ?? 0)) + it.text,
  );
  return JSON.parse(spaced.join(""));
}

function lastOfValue(lexemes: Lexeme[], first: number): number {
  let depth = 0;
  for (let at = first; ; at++) {
    const { text } = lexemes[at] as Lexeme;
    if (OPENERS.includes(text)) depth++;
    if (CLOSERS.includes(text)) depth--;
    if (depth === 0) return at;
  }
}

function membersOf(lexemes: Lexeme[], opener: number): Member[] {
  const isList = lexemes[opener]?.text === "[";
  const closer = lastOfValue(lexemes, opener);
  const members: Member[] = [];
  for (let first = opener + 1; first < closer; ) {
    const key = isList ? `${members.length}` : JSON.parse((lexemes[first] as Lexeme).text);
    const value = isList ? first : first + 2;
    const last = lastOfValue(lexemes, value);
    members.push({ key, first, value, last });
    first = last + 2;
  }
  return members;
}

function openerAt(lexemes: Lexeme[], path: Path): number {
  const enter = (opener: number, key: string) =>
    (membersOf(lexemes, opener).findLast((it) => it.key === key) as Member).value;
  return path.reduce(enter, 0);
}

export function editJson(text: string, { path, value }: Edit): string {
  const lexemes = scan(text);
  const at = (index: number) => lexemes[index] as Lexeme;
  const endOfTextBefore = (index: number) => text.slice(0, at(index).start).trimEnd().length;
  const opener = openerAt(lexemes, path.slice(0, -1));
  const members = membersOf(lexemes, opener);
  const member = members.findLast(({ key }) => key === path.at(-1));

  if (member && value !== undefined) {
    return splice(text, at(member.value).start, at(member.last).end, literalOf(value));
  }
  if (member) {
    const [before, after] = [at(member.first - 1), at(member.last + 1)];
    const rest = after.text === "," ? splice(text, after.start, after.end) : text;
    const without = splice(rest, endOfTextBefore(member.first), at(member.last).end);
    const wasLast = after.text !== "," && before.text === ",";
    return wasLast ? splice(without, before.start, before.end) : without;
  }

  // A new field goes below the comment of the last one, and is indented like it.
  const closer = lastOfValue(lexemes, opener);
  const last = members.at(-1);
  const lineEnd = lineEndOf(text.slice(at(opener).start, at(closer).start));
  const line = lineBefore(text, at(last?.first ?? closer).start);
  const gap = lineEnd ? lineEnd + line.slice(0, line.length - line.trimStart().length) : " ";
  const end = endOfTextBefore(closer);
  const added = splice(text, end, end, `${gap}${literalOf(path.at(-1))}: ${literalOf(value)}`);
  return last ? splice(added, at(last.last).end, at(last.last).end, ",") : added;
}
