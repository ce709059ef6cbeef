// Whether a server's words lay the fault on what was sent, whatever status they come under.
import { joined, mentions, wordsOf } from "./words.js";

const eitherWay = (nouns: string[], faults: string[]) => [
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
