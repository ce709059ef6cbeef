// The syntax of a token.
import { claimsOf } from "./jwt.js";

const VISIBLE_ASCII = /^[!-~]+$/;
const SCHEME = /^(bearer|jwt|token) +/i;
const LONG_CODE = /^[\w.~+/|=-]{20,}$/;
const MIXED_LETTERS_AND_DIGITS = /\d[a-z]+\d|[a-z]\d+[a-z]/i;

export function fitsInHeader(token: string): boolean {
  return VISIBLE_ASCII.test(token);
}

export function withoutScheme(token: string): string {
  return token.trim().replace(SCHEME, "");
}

/** A JWT, or text that is too random to be a word. */
export function looksLikeToken(text: string): boolean {
  return (LONG_CODE.test(text) && MIXED_LETTERS_AND_DIGITS.test(text)) || !!claimsOf(text);
}
