import { formEncode } from "./http/url.js";

const NOT_A_WORD_CHARACTER = /\W/gu;
const PATTERN_SYNTAX = /[\\^$.*+?()[\]{}|]/g;
const HEX_LETTER = /[a-f]/g;
/** A secret of a letter or two would riddle every word, so it is hidden only where it stands alone. */
const SHORT_WORD = /^\w{1,3}$/;

/** Shorter text turns up by chance, so it is not searched for as a token. */
export const SHORTEST_TOKEN = 8;

/** Engines limit the size of a pattern. A longer secret is found by its start. */
const LONGEST_MATCH = 2000;
const REST_OF_WORD = "[^\\s\"'<>]*";

const literal = (text: string) => text.replace(PATTERN_SYNTAX, "\\$&");

function hex(code: number, digits: number): string {
  const lower = code.toString(16).padStart(digits, "0");
  return lower.replace(HEX_LETTER, (letter) => `[${letter}${letter.toUpperCase()}]`);
}

/** In UTF-8. jsdom has no `TextEncoder`. */
function bytesOf(character: string): number[] {
  const [, ...escapes] = formEncode(character).split("%");
  return escapes.length ? escapes.map((it) => Number.parseInt(it, 16)) : [character.charCodeAt(0)];
}

/** Servers differ in which characters they escape, so each is matched on its own. */
function anySpellingOf(character: string): string {
  const code = character.codePointAt(0) ?? 0;
  // A URL inside a URL is encoded again, which turns `%` into `%25`.
  const inURL = bytesOf(character).map((byte) => `%(?:25)*${hex(byte, 2)}`);
  const inJSON = character.split("").map((unit) => `\\\\u${hex(unit.charCodeAt(0), 4)}`);
  const inHTML = `&(?:#0*${code}|#x0*${hex(code, 1)}|[a-z]+);`;
  const spellings = [inURL.join(""), inJSON.join(""), inHTML];
  const escaped = JSON.stringify(character).slice(1, -1);
  if (escaped !== character) spellings.push(literal(escaped));
  // Quotes and slashes get one backslash in JSON or Python, and three in JSON inside JSON.
  if ("\"'/\\".includes(character)) spellings.push(`\\\\{1,3}${literal(character)}`);
  // A form spells a space as `+`, and so a careless decoder reads `+` as a space.
  spellings.push(" +".includes(character) ? "[ +]" : literal(character));
  return `(?:${spellings.join("|")})`;
}

function patternFor(secret: string): RegExp {
  if (SHORT_WORD.test(secret)) return RegExp(`\\b${secret}\\b`, "g");
  const start = secret.slice(0, LONGEST_MATCH).replace(NOT_A_WORD_CHARACTER, anySpellingOf);
  return RegExp(secret.length > LONGEST_MATCH ? start + REST_OF_WORD : start, "g");
}

/** Hides each secret in `text`: as it is, and as a URL, a form, JSON or HTML spells it. */
export function mask(text: string, secrets: unknown[]): string {
  const longestFirst = secrets
    .filter(Boolean)
    .map(String)
    .sort((a, b) => b.length - a.length);
  let masked = text;
  for (const secret of longestFirst) {
    if (secret.length > LONGEST_MATCH) masked = masked.replaceAll(secret, "***");
    masked = masked.replace(patternFor(secret), "***");
  }
  return masked;
}

export function entriesOf(value: unknown): [unknown, unknown][] {
  if (value instanceof Map || value instanceof Set) return [...value.entries()];
  if (!value || typeof value !== "object" || ArrayBuffer.isView(value)) return [];
  return Object.entries(value);
}

/** A copy with `hide` applied to every text. `copies` ends the walk where the value has a cycle. */
export function maskedCopy(
  hide: (text: string) => string,
  value: unknown,
  copies = new Map<unknown, unknown>(),
): unknown {
  if (typeof value === "string") return hide(value);
  if (copies.has(value)) return copies.get(value);
  const entries = entriesOf(value);
  if (!entries.length) return value;
  const copy = Array.isArray(value) ? [] : {};
  copies.set(value, copy);
  for (const [key, inner] of entries) {
    // Defined and not assigned, since a server may name a field `__proto__`.
    Object.defineProperty(copy, hide(String(key)), {
      value: maskedCopy(hide, inner, copies),
      enumerable: true,
      writable: true,
      configurable: true,
    });
  }
  return copy;
}
