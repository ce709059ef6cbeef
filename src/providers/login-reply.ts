// What a caller gets of the server's reply: as the result of `login()`, or in an error.
import type { TokenkeepError } from "../errors.js";
import { mask, maskedCopy } from "../mask.js";
import { secretsIn } from "../replies/explanation.js";
import { fieldsOf, isObject } from "../replies/fields.js";
import { withoutScheme } from "../replies/token-text.js";
import type { Failure, Success } from "./outcome.js";

export function replyWithoutTokens({ reply, tokenResponse }: Success): unknown {
  const { access, refresh, idToken } = tokenResponse;
  const tokens: unknown[] = [access, refresh, idToken].filter(Boolean);
  function strip(value: unknown): unknown {
    if (typeof value === "string") return tokens.includes(withoutScheme(value)) ? undefined : value;
    if (!isObject(value)) return value;
    if (Array.isArray(value)) return value.map(strip);
    const entries = Object.entries(value).map(([key, inner]) => [key, strip(inner)]);
    return Object.fromEntries(entries.filter(([, inner]) => inner !== undefined));
  }
  return strip(reply?.body);
}

/**
 * An app may need a token in the reply, such as a second factor's. So that stays, but a logger is
 * shown a copy without it: `data` is not enumerable, and Node prints it masked.
 */
function toData(body: unknown, secrets: unknown[]): object | undefined {
  if (!isObject(body)) return undefined;
  const data = maskedCopy((text) => mask(text, secrets), body) as object;
  const printed = () => maskedCopy((text) => mask(text, secretsIn(fieldsOf(data))), data);
  return Object.defineProperty(data, Symbol.for("nodejs.util.inspect.custom"), { value: printed });
}

/** Adds the `status`, `detail` and `data` of the reply that caused the error, if there was one. */
export function withReply(error: TokenkeepError, failure: Failure | undefined): TokenkeepError {
  if (!failure) return error;
  const { status, detail, body, secrets = [] } = failure;
  Object.assign(error, status !== undefined && { status }, detail && { detail });
  const data = { value: toData(body, secrets), writable: true, configurable: true };
  return Object.defineProperty(error, "data", data);
}
