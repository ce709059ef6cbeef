import { isDeepStrictEqual } from "node:util";
import { check } from "../../checks.js";
import { messageOf } from "../../errors.js";
import type { StoredRecord } from "../../storage/contract.js";
import { type Edit, editsBetween, plainCopy } from "./content.js";
import { editJson, lineOfTrailingComma, parseJson } from "./json-text.js";

/** How a token file is written as text. `JSON` and the `yaml` package both fit. */
export interface FileFormat {
  parse(text: string): unknown;
  stringify(record: StoredRecord): string;
}

/** A format, and the means to change one value in its text if there are any. */
export interface Syntax {
  format: FileFormat;
  edit?: ((text: string, edit: Edit) => string) | undefined;
}

const JSON_FORMAT: FileFormat = {
  parse: parseJson,
  stringify: (record) => `${JSON.stringify(record, null, 2)}\n`,
};

const YAML_NAME = /\.ya?ml$/i;
const TOML_NAME = /\.toml$/i;
const CARRIAGE_RETURN = /\r\n?/g;
const PLACE_IN_MESSAGE = /(position|line) \d+/;

/** Checks the option at once. `yaml` is loaded only for a file that needs it. */
export function syntaxFor(file: string, given: FileFormat | undefined): () => Promise<Syntax> {
  const format = given === undefined ? JSON_FORMAT : given;
  check(
    (given || !TOML_NAME.test(file)) &&
      [format?.parse, format?.stringify].every((part) => typeof part === "function"),
    "format",
    `a { parse, stringify } for ${file}`,
  );
  // The app's `yaml` package may be another copy than ours.
  const isYaml = given ? "parseDocument" in given : YAML_NAME.test(file);
  const isJson = format === JSON_FORMAT || format === JSON;
  if (!isYaml) return async () => ({ format, edit: isJson ? editJson : undefined });
  return async () => {
    const { YAML_FORMAT, editYaml } = await import("./yaml-text.js");
    return { format: given ?? YAML_FORMAT, edit: editYaml };
  };
}

/** Throws a sentence that says what is wrong, and that quotes nothing from the text. */
export function parseContent(text: string, { format, edit }: Syntax): unknown {
  try {
    return text.trim() ? format.parse(text.replace(CARRIAGE_RETURN, "\n")) : null;
  } catch (thrown) {
    const comma = edit === editJson && lineOfTrailingComma(text);
    if (comma) throw new Error(`It has a trailing comma on line ${comma}.`);
    const place = PLACE_IN_MESSAGE.exec(messageOf(thrown))?.[0];
    throw new Error(`Its syntax is wrong${place ? ` at ${place}` : ""}.`);
  }
}

/** The text with only the changed values replaced, if that reads back as `after`. */
export function editInPlace(
  text: string,
  before: unknown,
  after: unknown,
  syntax: Syntax,
): string | undefined {
  if (!syntax.edit) return undefined;
  try {
    const edited = editsBetween(plainCopy(before), after).reduce(syntax.edit, text);
    return isDeepStrictEqual(plainCopy(parseContent(edited, syntax)), after) ? edited : undefined;
  } catch {
    // The place has no text of its own, as behind an alias in YAML.
    return undefined;
  }
}
