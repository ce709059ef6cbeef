// What `login()` gives its caller of the server's reply, on success and on failure.
import type { TokenkeepError } from "../errors.js";
import { mask, maskedCopy } from "../mask.js";
import { secretsIn } from "../replies/explanation.js";
import { fieldsOf, isObject } from "../replies/fields.js";
import { withoutScheme } from "../replies/token-text.js";
import { errorOf, type Failure, type Success } from "./outcome.js";

export function replyWithoutTokens({ reply, grant }: Success): unknown {
  const tokens: unknown[] = [grant.access, grant.refresh, grant.idToken].filter(Boolean);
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

/** `secrets` are those of the credentials. */
export function loginErrorOf(failure: Failure, secrets: unknown[]): TokenkeepError {
  const { status, detail, body } = failure;
  const error = Object.assign(
    errorOf(failure),
    status !== undefined && { status },
    detail && { detail },
  );
  return Object.defineProperty(error, "data", {
    value: toData(body, secrets),
    writable: true,
    configurable: true,
  });
}
