import type { Reply } from "../http/body.js";
import type { Field } from "./fields.js";

/** A refusal ends a login. An outage is tried again. Any other reply keeps the tokens. */
export type Verdict = "login-refused" | "auth-unavailable" | "bad-token-reply";

export function isPage(body: unknown): boolean {
  return typeof body === "string" && /^<|<html/i.test(body);
}

/** The server's own words for what went wrong. Not yet masked. */
export function explanationIn(fields: Field[]): string {
  const words = fields
    .filter(({ path }) => /^$|err|msg|message|detail|title|reason/i.test(`${path}`))
    .flatMap(({ value }) => (typeof value === "string" && value) || []);
  return [...new Set(words)].slice(0, 4).join(": ");
}

/** Not "try again later", which servers also say of a wrong password. */
const OUTAGE =
  /(temporarily|service).?unavailable|server_error|internal.server.error|rate.?(limit|exceed)|too.?many.?requests|throttl|slow.?down/i;
const FINE = /^(0+|20\d+|ok|true|false|null|undefined|)$|\bsucce|成功/i;

/** Whether a field of the body says "no", whatever the HTTP status. */
function reportsFailure({ name, path, value }: Field, words: string): boolean {
  const text = `${value}`;
  if (/^(data,)?errors?(,|$)/i.test(`${path}`)) return !FINE.test(text);
  if (path.length > 2) return false;
  if (/^((is)?success|succeeded|ok|status)$/.test(name))
    return /^(false|error|fail|4\d\d$)/i.test(text);
  // Any number may be an API's code for success, so the message beside it decides.
  const isBad = words ? !FINE.test(words) : /^4\d\d|[a-z]/i.test(text);
  return /^(err|error|status|ret)?code$/.test(name) && !FINE.test(text) && isBad;
}

/** Judges a reply that holds no token. It is `undefined` if the reply reports no failure. */
export function classify(
  { status, body }: Reply,
  fields: Field[],
  isLogin: boolean,
): Verdict | undefined {
  const words = explanationIn(fields);
  const isOutage = (code: unknown) => /^(408|409|425|429|5\d\d)$/.test(`${code}`);
  if (isOutage(status) || OUTAGE.test(words)) return "auth-unavailable";
  // A portal or a firewall does not speak for the server.
  if (isPage(body)) return "bad-token-reply";
  if ([400, 401, 403, 422].includes(status)) return "login-refused";
  if (status < 200 || status > 299) return "bad-token-reply";
  // Some APIs put the status in the body. In a login, they use 500 for a wrong password too.
  if (!isLogin && fields.some(({ name, value }) => /code|status/.test(name) && isOutage(value))) {
    return "auth-unavailable";
  }
  return fields.some((field) => reportsFailure(field, words)) ? "login-refused" : undefined;
}
