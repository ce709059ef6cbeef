import type { Reply } from "../http/body.js";
import type { Field } from "./fields.js";

/** A refusal ends a login. An outage is tried again. Any other reply keeps the tokens. */
export type Verdict = "login-refused" | "auth-unavailable" | "bad-token-reply";

export function isPage(body: unknown): boolean {
  return typeof body === "string" && body.startsWith("<");
}

/** The server's own words for what went wrong. Not yet masked. */
export function explanationIn(fields: Field[]): string {
  const words = fields
    .filter(({ path }) => /^$|err|msg|message|detail|title|reason/i.test(`${path}`))
    .flatMap(({ value }) => (typeof value === "string" && value) || []);
  return [...new Set(words)].slice(0, 4).join(": ");
}

/** Whether a body says "no", whatever the HTTP status. */
function reportsFailure(fields: Field[], words: string): boolean {
  const isFine = (text: unknown) =>
    /^(0+|20\d+|ok|succe.*|true|false|null|undefined|)$|成功/i.test(`${text}`);
  return fields.some(
    ({ name, path, value }) =>
      (/^(data,)?errors?(,|$)/i.test(`${path}`) && !isFine(value)) ||
      (path.length < 3 &&
        ((/^((is)?success|succeeded|ok|status)$/.test(name) &&
          /^(false|error|fail)/i.test(`${value}`)) ||
          (/^(err|error|status|ret)?code$/.test(name) &&
            !isFine(value) &&
            words &&
            !isFine(words)))),
  );
}

/** Judges a reply that holds no token. It is `undefined` if the reply reports no failure. */
export function classify(
  { status, body }: Reply,
  fields: Field[],
  isLogin: boolean,
): Verdict | undefined {
  const words = explanationIn(fields);
  const isOutage = (code: unknown) => /^(408|409|425|429|5\d\d)$/.test(`${code}`);
  if (isOutage(status) || /temporarily.unavailable|server_error/i.test(words)) {
    return "auth-unavailable";
  }
  // A portal or a firewall does not speak for the server.
  if (isPage(body)) return "bad-token-reply";
  if ([400, 401, 403, 422].includes(status)) return "login-refused";
  if (status < 200 || status > 299) return "bad-token-reply";
  // Some APIs put the status in the body. In a login, they use 500 for a wrong password too.
  if (!isLogin && fields.some(({ name, value }) => /code|status/.test(name) && isOutage(value))) {
    return "auth-unavailable";
  }
  return reportsFailure(fields, words) ? "login-refused" : undefined;
}
