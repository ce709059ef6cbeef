// Who a reply says is logged in.
import { isObject } from "./fields.js";
import { mentions } from "./words.js";

export type User = Record<string, unknown>;

/** A field with one of these in its name stays out of the state, which apps log and show. */
const SECRET_FIELDS = ["token", "secret", "password", "jwt", "api key"];
const LARGEST_USER = 16_000;

/** The object that a reply keeps its user in, or `null` if it says that there is none. */
export function userIn(body: unknown): unknown {
  if (!isObject(body)) return undefined;
  if ("user" in body) return body.user;
  return "data" in body ? userIn(body.data) : undefined;
}

/** A copy that is fit to store: free of tokens, and small. */
export function toProfile(user: unknown, tokens: (string | undefined)[]): User | undefined {
  if (!isObject(user)) return undefined;
  const isSecret = (key: string, value: unknown) =>
    (mentions(key, SECRET_FIELDS) && typeof value !== "boolean") ||
    (typeof value === "string" && tokens.some((token) => token && value.includes(token)));
  const copy = (isFlat: boolean) =>
    JSON.stringify(user, (key, value) => {
      if (key && (isSecret(key, value) || (isFlat && isObject(value)))) return undefined;
      return typeof value === "bigint" ? `${value}` : value;
    });
  // One that is too large may still fit without its lists and parts.
  const text = [copy(false), copy(true)].find((it) => new Blob([it]).size <= LARGEST_USER);
  return text && JSON.parse(text);
}
