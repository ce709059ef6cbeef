// Edits YAML by the offsets that the parser gives. To print the document again would restyle it.
import YAML, { type Pair, type ParsedNode, type YAMLMap } from "yaml";
import type { Edit } from "./content.js";
import { lineBefore, lineEndOf, literalOf, splice } from "./file-text.js";

type Entry = Pair<ParsedNode, ParsedNode | null>;

/** Text that needs no quotes for its syntax. It may still read as a number. */
const PLAIN = /^\w([\w .:+/=~|-]*[\w=-])?$/;
const LONE_CR = /\r(?!\n)/g;
const REST_OF_LINE = /^[^\r\n]*/;

export const YAML_FORMAT = {
  // A warning would print a line of the file, which may hold a token.
  parse: (text: string): unknown => YAML.parse(text, { logLevel: "error" }),
  stringify: (record: object): string => YAML.stringify(record),
};

/** Where a node's own text ends, before any comment or line end that follows it. */
function endOf(text: string, node: ParsedNode | Entry): number {
  if (YAML.isPair(node)) return endOf(text, node.value ?? node.key);
  const last = YAML.isCollection(node) && !node.flow && node.items.at(-1);
  return last ? endOf(text, last) : text.slice(0, node.range[1]).trimEnd().length;
}

function endOfLine(text: string, offset: number): number {
  return offset + (REST_OF_LINE.exec(text.slice(offset))?.[0].length ?? 0);
}

/** In the quotes that `old` has, if the value allows. */
function scalarOf(value: unknown, old?: ParsedNode): string {
  const style = YAML.isScalar(old) ? old.type : "PLAIN";
  if (typeof value !== "string" || !PLAIN.test(value)) return literalOf(value);
  if (style === "QUOTE_SINGLE") return `'${value}'`;
  const canBePlain =
    style === "PLAIN" && !value.includes(": ") && YAML_FORMAT.parse(value) === value;
  return canBePlain ? value : literalOf(value);
}

function replaceValue(text: string, node: ParsedNode, value: unknown): string {
  const [start] = node.range;
  const end = endOf(text, node);
  // `token:` with nothing after it.
  if (end <= start) return splice(text, end, end, ` ${scalarOf(value)}`);
  if (YAML.isScalar(node) && node.type?.startsWith("BLOCK") && typeof value === "string") {
    const old = `${node.value}`.trim();
    if (text.endsWith(old, end)) return splice(text, end - old.length, end, value.trim());
  }
  return splice(text, start, end, scalarOf(value, node));
}

function removeEntry(text: string, map: YAMLMap.Parsed, entry: Entry): string {
  const end = endOf(text, entry);
  const start = text.slice(0, entry.key.range[0]).trimEnd().length;
  // In a flow map, the comma before it goes too.
  return map.flow ? splice(text, start - 1, end) : splice(text, start, endOfLine(text, end));
}

function addEntry(text: string, map: YAMLMap.Parsed, key: string, value: unknown): string {
  const last = map.items.at(-1);
  const end = last ? endOf(text, last) : map.range[0] + 1;
  if (map.flow) {
    return splice(text, end, end, `${last ? ", " : ""}${literalOf(key)}: ${literalOf(value)}`);
  }
  const indent = " ".repeat(lineBefore(text, map.range[0]).length);
  const line = `${lineEndOf(text) ?? "\n"}${indent}${scalarOf(key)}: ${scalarOf(value)}`;
  return splice(text, endOfLine(text, end), endOfLine(text, end), line);
}

function childOf(node: unknown, key: string): unknown {
  if (YAML.isSeq(node)) return node.items[Number(key)];
  return entryOf(node as YAMLMap.Parsed, key)?.value;
}

function entryOf(map: YAMLMap.Parsed, key: string): Entry | undefined {
  return map.items.find((entry) => `${entry.key}` === key);
}

export function editYaml(text: string, { path, value }: Edit): string {
  const { contents } = YAML.parseDocument(text.replace(LONE_CR, "\n"));
  const key = path.at(-1) as string;
  const owner = path.slice(0, -1).reduce<unknown>(childOf, contents) as YAMLMap.Parsed;
  const node = childOf(owner, key) as ParsedNode | undefined;
  if (value === undefined) return removeEntry(text, owner, entryOf(owner, key) as Entry);
  return node ? replaceValue(text, node, value) : addEntry(text, owner, key, value);
}
