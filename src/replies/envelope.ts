// What a 2xx reply says about itself. Its payload, such as the user, has no say in that.
import { blamesCredentials } from "./blame.js";
import { fieldsOf, isObject } from "./fields.js";
import { joined, mentions, normalize, wordsOf } from "./words.js";

/** `failure`: the reply says so. `suspect`: its code may mean that, but any code may mean success. */
export type Report = "failure" | "suspect" | undefined;

/** An object named by these words alone is part of the envelope: `meta`, `ResponseStatus`. */
const WRAPPERS = [
  ...["data", "payload", "body", "result", "response", "resp", "base"],
  ...["meta", "metadata", "header", "head", "status"],
];
/** `{ success: false }` */
const FLAGS = [
  "success",
  "issuccess",
  "succeeded",
  "ok",
  "valid",
  ...joined(["", "is"], ["authenticated", "loggedin", "signedin"]),
];
const ERRORS = ["error", "errors"];
/** `{ errcode: 40001 }` */
const ERROR_CODES = ["errcode", "errorcode", "errno"];
const CODES = ["code", "statuscode", "retcode", "resultcode", ...ERROR_CODES];
const MESSAGES = [
  ...["message", "msg", "errmsg", "errormsg", "errormessage", "retmsg", "statusmessage"],
  ...["detail", "title", "reason"],
];
const OWN_FIELDS = [...WRAPPERS, ...FLAGS, ...ERRORS, ...CODES, ...MESSAGES];

/** Values that report nothing: `error: null`, `msg: "ok"`. */
const BLANKS = ["", "ok", "false", "null", "undefined", "none", "noerror", "noerrors"];
/** Not every complaint, since a user's own `status` may be "busy" or "expired". */
const FAILED_STATUSES = ["false", "error", "fail", "unauthori"];
const SUCCESS_WORDS = ["succe", "成功"];
const NEGATED_SUCCESS = ["unsucce", "not succe", "不成功"];
const COMPLAINTS = [
  ...["error", "fail", "wrong", "invalid", "incorrect", "denied", "expired", "unauthori"],
  ...["forbidden", "not found", "unavailable", "busy", "exceeded", "too many", "throttl"],
  ...["错误", "失败", "过期", "无效"],
];
/** `0`, `00000`, `200` and `20000`. */
const SUCCESS_CODE = /^(0+|20\d+)$/;
const CONSTANT = /^[A-Z_]+$/;
const SENTENCE_END = /[.!] /;
/** A code has no spaces, and no letters outside ASCII. */
const SENTENCE = /[^!-~]/;
const LETTER = /[a-z]/i;

/** One object of the envelope, with its keys normalized. */
type Part = Map<string, unknown>;

const textsOf = (part: Part, names: string[]) =>
  names.flatMap((name) => (isObject(part.get(name)) ? [] : `${part.get(name) ?? ""}` || []));

function isFine(text: string): boolean {
  // As a value, the name of a flag reports success: `AUTHENTICATED`, `LOGGED_IN`.
  if ([...BLANKS, ...FLAGS].includes(normalize(text)) || SUCCESS_CODE.test(text)) return true;
  return mentions(text, SUCCESS_WORDS) && !mentions(text, NEGATED_SUCCESS);
}

const isComplaint = (text: string) =>
  !isFine(text) && mentions(text, [...COMPLAINTS, ...NEGATED_SUCCESS]);
/** `USER_NOT_EXIST`, `CAPTCHA_REQUIRED`, `ACCOUNT_LOCKED` */
const isNegative = (code: string) =>
  blamesCredentials(code) || wordsOf(code).some((word) => ["no", "not", "required"].includes(word));
const isErrorStatus = (text: string) => Number(text) >= 400 && Number(text) <= 599;

/** `{ token: "INVALID_CREDENTIALS" }` */
export const isErrorCode = (text: string): boolean =>
  CONSTANT.test(text) && text.includes("_") && isComplaint(text);

/** GraphQL gives its data together with errors about parts of it, such as `login.user.avatar`. */
const isAboutPart = (error: unknown) =>
  isObject(error) && Array.isArray(error.path) && error.path.length > 1 && "message" in error;

function holdsError(value: unknown): boolean {
  if (Array.isArray(value)) return value.some((it) => !isAboutPart(it) && holdsError(it));
  // `error: { code: 0, message: "Welcome" }`
  if (isObject(value) && SUCCESS_CODE.test(`${value.code}`)) return false;
  return fieldsOf(value).some((field) => !isFine(`${field.value}`));
}

/** Every object can say this of itself and of what it holds. */
function flagsFailure(part: Part): boolean {
  const isDown = textsOf(part, FLAGS).some((text) => ["false", "0"].includes(text.toLowerCase()));
  return isDown || ERRORS.some((name) => holdsError(part.get(name)));
}

/** `code` and `status` are common names in a payload too, so only the envelope's are read. */
function reportByCode(part: Part, isBareReply: boolean): Report {
  const isFailed = (text: string) =>
    isErrorStatus(text) || FAILED_STATUSES.some((it) => normalize(text).startsWith(it));
  // A `result` that is longer than a word may be the token.
  const result = textsOf(part, ["result"]).filter((text) => text.length < 10);
  if ([...textsOf(part, ["status"]), ...result].some(isFailed)) return "failure";

  // "Welcome back. 2 failed attempts since your last login."
  const [message = ""] = textsOf(part, MESSAGES).flatMap((text) => text.split(SENTENCE_END));
  if (!isFine(message) && blamesCredentials(message)) return "failure";
  const codes = textsOf(part, CODES).filter((code) => !isFine(code) && code !== "true");
  if (!codes.length || (message && isFine(message))) return undefined;
  if (codes.some(isErrorStatus) || [...codes, message].some(isComplaint)) return "failure";
  const hasErrorCode = textsOf(part, ERROR_CODES).some((code) => codes.includes(code));
  if (hasErrorCode) return message ? "failure" : "suspect";
  // An unknown code is no failure beside `status: "ok"`. A `status: 200` only repeats the HTTP status.
  const saysSuccess = textsOf(part, ["status", ...FLAGS]).some(
    (text) => text === "true" || (LETTER.test(text) && isFine(text)),
  );
  if (saysSuccess && !codes.some(isNegative)) return undefined;
  return message || (isBareReply && codes.some((code) => LETTER.test(code)))
    ? "suspect"
    : undefined;
}

function toPart(object: object): Part {
  return new Map(Object.entries(object).map(([key, value]) => [normalize(key), value]));
}

/** The reply itself, its wrappers, and the one result of a GraphQL operation. */
function envelopeOf(body: unknown, name = ""): object[] {
  if (!isObject(body)) return [];
  const entries = Object.entries(body);
  const isOperation = name === "data" && entries.length === 1;
  const isWrapper = (key: string) => wordsOf(key).every((word) => WRAPPERS.includes(word));
  const inner = entries.filter(([key]) => isOperation || isWrapper(key));
  return [body, ...inner.flatMap(([key, value]) => envelopeOf(value, key))];
}

const hasNoPayload = (part: Part) => [...part.keys()].every((name) => OWN_FIELDS.includes(name));

/** The parts whose `code`, `status` and `message` are about the request. */
function statusParts(body: unknown): Part[] {
  return envelopeOf(body)
    .map(toPart)
    .filter((part, index) => index === 0 || hasNoPayload(part));
}

/** Whether the reply reports a failure. `around` are the objects that its token is in. */
export function reportIn(body: unknown, around: object[] = []): Report {
  if ([...envelopeOf(body), ...around].map(toPart).some(flagsFailure)) return "failure";
  const reports = statusParts(body).map((part, index) =>
    reportByCode(part, index === 0 && hasNoPayload(part)),
  );
  return reports.includes("failure") ? "failure" : reports.find(Boolean);
}

/** Whether its message complains, with or without a code: `{ message: "Wrong password" }`. */
export function complains(body: unknown): boolean {
  return statusParts(body).some((part) => textsOf(part, MESSAGES).some(isComplaint));
}

/** The HTTP statuses that an API which always answers 200 puts into its body. */
export function statusesIn(body: unknown): number[] {
  const errors = isObject(body) && isObject(body.error) ? [toPart(body.error)] : [];
  return [...statusParts(body), ...errors].flatMap((part) =>
    textsOf(part, ["status", ...CODES])
      .filter(isErrorStatus)
      .map(Number),
  );
}

/** Whether a failure is explained by a sentence, and by no code that a program could go by. */
export function hasOnlyMessage(body: unknown): boolean {
  const values = (names: string[]) =>
    fieldsOf(body).flatMap(({ name, value }) => (names.includes(name) && value ? `${value}` : []));
  const texts = values([...MESSAGES, ...ERRORS]);
  const codes = [...values(CODES), ...values(ERRORS).filter((text) => !SENTENCE.test(text))];
  const hasCode = codes.some((code) => code !== "true" && !isFine(code));
  return !hasCode && !statusesIn(body).length && texts.some((text) => SENTENCE.test(text));
}
