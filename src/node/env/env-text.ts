// One variable in the text of a `.env` file: what dotenv reads, and whether that can be trusted.
import { parse } from "dotenv";

/** How a value is written. `quote` is absent if dotenv takes it as unquoted. */
interface Spelling {
  quote?: string | undefined;
  /** Without the quotes. An unquoted one goes to the end of its line. */
  text: string;
}

export interface Assignment extends Spelling {
  value: string;
}

const QUOTED = /^\s*(['"`])((?:\\\1|(?!\1)[\s\S])*)\1[ \t]*(?=#|\n|$)/;
/** `${NAME}` and `${NAME:-default}`, or a value that is only `$NAME`. */
const REFERENCE = /\$\{([A-Za-z_]\w*)(?::-([^${}]*))?\}|^\$([A-Za-z_]\w*)$/g;
/** Compose reads these in its own way, where dotenv leaves them as they are, or ends the value. */
const COMPOSE_ESCAPE = /\\[abcftv0$"\\]/;
const COMPOSE_VARIABLE = /\$[A-Za-z_${]/;
const HASH_IN_WORD = /^(?:[^#]*[^#\s])?#/;

/** dotenv gives the value alone, so the line that it came from is looked up. */
export function assignmentOf(name: string, value: string, file: string): Assignment {
  const start = new RegExp(`^[^\\S\\n]*(?:export\\s+)?${name}(?:\\s*=|:(?=\\s))`, "gm");
  for (const match of [...file.matchAll(start)].reverse()) {
    const rest = file.slice(match.index + match[0].length);
    const [quoted, quote, inner = ""] = QUOTED.exec(rest) ?? [];
    const [line = ""] = rest.split("\n", 1);
    // A line of that shape may be part of another variable's quoted value.
    if (parse(`KEY=${quoted ?? line}`).KEY !== value) continue;
    return { value, quote, text: quote ? inner : line };
  }
  return { value, text: value };
}

/** What Docker Compose would read otherwise than dotenv does, if anything. */
export function disputeIn({ quote, text, value }: Assignment): string | undefined {
  if (quote === "`") return "backticks";
  if (quote === "'") return text.includes("\\'") ? "an escaped quote" : undefined;
  if (quote === '"' && COMPOSE_ESCAPE.test(text)) return "a backslash";
  if (!quote && HASH_IN_WORD.test(text)) return "a # outside quotes";
  return COMPOSE_VARIABLE.test(value.replace(REFERENCE, "")) ? "a $" : undefined;
}

/** As in a shell, nothing is expanded between single quotes. */
export function expand(
  { quote, value }: Assignment,
  lookUp: (name: string, fallback: string | undefined) => string,
): string {
  if (quote === "'") return value;
  return value.replace(REFERENCE, (_all, name, fallback, bare) => lookUp(name ?? bare, fallback));
}
