// Who a reply says is logged in.
import { SHORTEST_TOKEN } from "../mask.js";
import { reportIn } from "./envelope.js";
import { type Field, fieldsOf, isObject } from "./fields.js";
import { claimsOf } from "./jwt.js";
import { mentions } from "./words.js";

export type User = Record<string, unknown>;

/** A field with one of these in its name stays out of the state, which apps log and show. */
const SECRET_FIELDS = [
  ...["token", "secret", "password", "passwd", "pwd", "jwt", "api key"],
  ...["session id", "session key"],
];
const LARGEST_USER = 16_000;

/** The object that a reply keeps its user in, or `null` if it says that there is none. */
export function userIn(body: unknown): unknown {
  if (!isObject(body)) return undefined;
  if ("user" in body) return body.user;
  return "data" in body ? userIn(body.data) : undefined;
}

/** `{ isAnonymous: true }`, `{ status: "unauthenticated" }` */
const NOBODY = ["anonymous", "isanonymous", "guest", "isguest", "unauthenticated"];

/** `{ me: null }` and `{ id: null, name: "" }` name nobody. */
function namesSomebody(user: unknown): boolean {
  const fields = fieldsOf(user);
  const saysNobody = ({ name, path, value }: Field) =>
    path.length === 1 && NOBODY.includes(value === true ? name : `${value}`);
  return fields.some(({ value }) => value || value === 0) && !fields.some(saysNobody);
}

function unwrap(body: unknown): unknown {
  // A user's own `status` or `code` reports nothing.
  if (!isObject(body) || "id" in body) return body;
  if (reportIn(body) === "failure") return undefined;
  const named = userIn(body);
  if (named !== undefined) return named;
  // `{ data: { me: { … } } }`
  const { data = body } = body;
  const [only, ...others] = isObject(data) ? Object.values(data) : [];
  return isObject(only) && !others.length ? only : data;
}

/** Who a `user` route's 2xx names. It is `undefined` for nobody. */
export function answerOfUserRoute(body: unknown): unknown {
  const user = unwrap(body);
  return namesSomebody(user) ? user : undefined;
}

/** In UTF-8. jsdom has no `TextEncoder`, and React Native's `Blob` is a native resource. */
const byteLength = (text: string) => encodeURI(text).replace(/%../g, "-").length;

/** A copy that is fit to store: free of tokens, and small. */
export function toProfile(user: unknown, tokens: unknown[]): User | undefined {
  if (!isObject(user)) return undefined;
  const isSecret = (key: string, value: unknown) =>
    (mentions(key, SECRET_FIELDS) && typeof value !== "boolean") ||
    (typeof value === "string" &&
      tokens.some(
        (token) =>
          typeof token === "string" && token.length >= SHORTEST_TOKEN && value.includes(token),
      ));
  const copy = (isFlat: boolean) =>
    JSON.stringify(user, (key, value) => {
      if (key && (isSecret(key, value) || (isFlat && isObject(value)))) return undefined;
      return typeof value === "bigint" ? `${value}` : value;
    });
  // One that is too large may still fit without its lists and parts.
  const text = [copy(false), copy(true)].find((it) => byteLength(it) <= LARGEST_USER);
  return text && JSON.parse(text);
}

/** These bind an ID token to its request, and say nothing of the user. */
const PROTOCOL_CLAIMS = ["nonce", "at_hash", "c_hash"];

export function userInIdToken(idToken: string | undefined): User | undefined {
  const claims = claimsOf(idToken, "as text");
  const entries = Object.entries(claims ?? {}).filter(([name]) => !PROTOCOL_CLAIMS.includes(name));
  return claims && toProfile(Object.fromEntries(entries), []);
}
