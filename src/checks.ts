import { TokenkeepError } from "./errors.js";

/** The longest delay that `setTimeout` takes; beyond it, a timer fires at once. */
export const MAX_DELAY = 2 ** 31 - 1;

/** Names the option and never quotes its value, which may be a secret in the wrong place. */
export function check(valid: unknown, name: string, expected: string): asserts valid {
  if (!valid) throw new TokenkeepError("config", `\`${name}\` must be ${expected}.`);
}

export function checkNumber(name: string, value: unknown, least = 0): void {
  if (value === undefined) return;
  check(typeof value === "number" && value >= least, name, `a number, ${least} or more`);
}

export function checkChoice(name: string, value: unknown, ...choices: string[]): void {
  if (value !== undefined) check(choices.includes(value as string), name, choices.join(" or "));
}

export function checkKey(key: unknown): void {
  check(key && typeof key === "string", "key", "a string");
}

export function checkFunction(name: string, value: unknown): void {
  check(value === undefined || typeof value === "function", name, "a function");
}

/** `Headers` quotes an invalid value in its own error. */
export function checkHeaders(name: string, headers: HeadersInit | undefined): Headers {
  try {
    return new Headers(headers);
  } catch {
    check(false, name, "valid in an HTTP header");
  }
}

/** For options. A module that makes a client may be loaded where `Headers` is missing, and never call. */
export function checkHeadersEarly(name: string, headers: HeadersInit | undefined): void {
  if (globalThis.Headers) checkHeaders(name, headers);
}
