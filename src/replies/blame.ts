// Whether a server's message says that what was sent is wrong, whatever its status is.
import type { Reply } from "../http/body.js";
import { isStatement } from "./explanation.js";
import { fieldsOf } from "./fields.js";
import { joined, mentions, wordsOf } from "./words.js";

export const eitherWay = (nouns: string[], faults: string[]): string[] => [
  ...joined(nouns, faults),
  ...joined(faults, nouns),
];

const UNKNOWN = ["invalid", "unknown", "no such", "not found", "not valid", "does not exist"];
const TOKEN_FAULTS = [
  ...UNKNOWN,
  ...["expired", "revoked", "malformed", "blacklisted", "used", "no longer valid"],
  ...["已过期", "过期", "无效", "失效"],
];
/** "jwt expired", "Invalid refresh token", "The token has been revoked" */
const TOKEN_BLAME = eitherWay(["token", "jwt", "signature", "令牌"], TOKEN_FAULTS);
/** A portal or a proxy has sessions of its own, so on a page these prove nothing. */
const SESSION_BLAME = eitherWay(["session"], TOKEN_FAULTS);
/** "Wrong password", "Bad credentials", "The account is locked" */
const CREDENTIALS_BLAME = eitherWay(
  ["password", "credentials", "username", "user", "account", "密码"],
  [...UNKNOWN, "wrong", "incorrect", "bad", "locked", "disabled", "错误"],
);

const FILLERS = ["is", "was", "has", "been", "already", "the", "provided", "refresh", "access"];
/** "Route POST:/auth/token not found" is about no token. */
const WORD_WITH_SLASH = /(?<![^\s<>])[^\s<>/]*\/[^\s<>]*/g;

function blames(statement: string, phrases: string[]): boolean {
  const words = wordsOf(statement.replace(WORD_WITH_SLASH, "path"));
  return mentions(words.filter((word) => !FILLERS.includes(word)).join(), phrases);
}

export function blamesToken(statement: string, isPage: boolean): boolean {
  return blames(statement, TOKEN_BLAME) || (!isPage && blames(statement, SESSION_BLAME));
}

export function blamesCredentials(statement: string): boolean {
  return blames(statement, CREDENTIALS_BLAME);
}

export const CSRF_NAMES = ["csrf", "xsrf", "antiforgery"];
export const CSRF_PHRASES = ["authenticity token", "origin checking"];
/** Laravel's status for a CSRF token that does not match. */
const PAGE_EXPIRED = 419;
const CSRF_STATUSES = [400, 401, 403, 422];
/** Any page may have a token for its own forms in a tag or a script. */
const MARKUP = /<script[\s\S]*?<\/script>|<[^<>]*>/gi;
const LONGEST_TEXT = 20_000;

/** What a reply states about the request, as plain text. */
export function statedTextIn(body: unknown): string {
  const values = fieldsOf(body)
    .filter(isStatement)
    .map(({ value }) => value);
  return values.join().slice(0, LONGEST_TEXT).replace(MARKUP, "");
}

/** Whether a rejection mentions a CSRF token. */
export function isAboutCsrf({ status, body }: Reply): boolean {
  if (!CSRF_STATUSES.includes(status)) return status === PAGE_EXPIRED;
  return mentions(statedTextIn(body), [...CSRF_NAMES, ...CSRF_PHRASES]);
}
