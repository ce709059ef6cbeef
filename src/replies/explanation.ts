// The server's own message, and what must be kept out of it.
import { mask } from "../mask.js";
import type { Field } from "./fields.js";
import { mentions } from "./words.js";

/** A field with one of these in its path explains: `error_description`, `errors[0].message`. */
const EXPLAINING = ["err", "msg", "message", "detail", "title", "reason", "faultstring"];
/** A field with one of these in its path may hold a secret. */
const SECRET = ["token", "access", "refresh", "jwt", "bearer", "secret", "key"];
/** `token_type: "Bearer"` holds none. */
const NOT_SECRET = ["tokentype"];
const MOST_SENTENCES = 4;

const PAGE = /^<|<html/i;
/** Where a framework's error page has its message. */
const PAGE_MESSAGE = /<pre>(?<message>[^<]+)/;
const THREE_WORDS = /\S +\S+ +\S/;
const LOWER_CASE_WORDS = /^[A-Z]?[a-z ]+\.?$/;
const LONG_RUN = /[\w.~+=-]{32,}/g;
/** `refresh_token_reuse_was_detected` or `RefreshTokenReuseWasDetected`. */
const NAME_OF_WORDS =
  /^(([a-z]{2,14}[._-]){3,}[a-z]{2,14}|([A-Z]{2,14}_){3,}[A-Z]{2,14}|([A-Z][a-z]{1,13}){4,10})\.?$/;
const CONTROL_CHARACTERS = /\p{Cc}+/gu;

type TextField = Field & { value: string };

const hasText = (field: Field): field is TextField =>
  typeof field.value === "string" && !!field.value;
const pathOf = ({ path }: Field) => path.join();

export function isPage(body: unknown): boolean {
  return typeof body === "string" && PAGE.test(body);
}

export function messageOfPage(page: string): string {
  return PAGE_MESSAGE.exec(page)?.groups?.message ?? "";
}

/** Besides explanations: `{ code: "ECONNREFUSED" }`, `{ __type: "ThrottlingException" }`. */
const CODE_NAMES = ["code", "type", "status", "name"];

export function isStatement(field: Field): boolean {
  return explains(field) || CODE_NAMES.includes(field.name);
}

function explains(field: Field): boolean {
  return !field.path.length || mentions(pathOf(field), EXPLAINING);
}

/** `{ errors: { AccessToken: ["The field is required"] } }` holds a complaint, and no token. */
function isProse(field: TextField): boolean {
  return THREE_WORDS.test(field.value) || (explains(field) && LOWER_CASE_WORDS.test(field.value));
}

/** A complaint about a field may not name it: `{ refresh: ["This field is required."] }`. */
function withSubject({ path, value }: TextField): string {
  const subject = path.findLast((key) => Number.isNaN(Number(key)));
  const isPlain = !subject || mentions(subject, EXPLAINING) || mentions(value, [subject]);
  return isPlain ? value : `${subject}: ${value}`;
}

/** What the server says went wrong. Not yet masked. */
export function explanationIn(fields: Field[], isFailure: boolean): string {
  const texts = fields.filter(hasText);
  const stated = texts.filter(explains);
  const sentences = stated.length || !isFailure ? stated : texts.filter(isProse);
  const named = sentences.map((field) => (isProse(field) ? withSubject(field) : field.value));
  return [...new Set(named)].slice(0, MOST_SENTENCES).join(": ");
}

/** The values that no message may repeat. */
export function secretsIn(fields: Field[]): string[] {
  return fields
    .filter(hasText)
    .filter((field) => mentions(pathOf(field), SECRET) && !NOT_SECRET.includes(field.name))
    .filter((field) => !isProse(field))
    .map(({ value }) => value);
}

/** Makes foreign text fit for a message: short, on one line, and with nothing like a secret. */
export function quote(text: string, secrets: unknown[]): string {
  return mask(text.slice(0, 20_000), secrets.slice(0, 1000))
    .replace(LONG_RUN, (run) => (NAME_OF_WORDS.test(run) ? run : "***"))
    .replace(CONTROL_CHARACTERS, " ")
    .slice(0, 300);
}
