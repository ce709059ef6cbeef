import { orUndefined } from "../or-undefined.js";

export type Claims = Record<string, unknown>;

/** Header, payload and signature. A header is a JSON object, which in base64 starts with "ey". */
const JWT = /^ey[\w=-]+\.(?<payload>[\w=+/-]+)\.\S*$/;

const NOT_PLAIN = /[%\x80-\xff]/g;

const decodeUTF8 = (bytes: string) =>
  decodeURIComponent(bytes.replace(NOT_PLAIN, (byte) => `%${byte.charCodeAt(0).toString(16)}`));

/**
 * The claims of a JWT, unverified, or `undefined` for any other token. Stored fingerprints are made
 * of their raw bytes, so text is decoded only where it is to be shown.
 */
export function claimsOf(token: string | undefined, form?: "as text"): Claims | undefined {
  const payload = JWT.exec(token ?? "")?.groups?.payload;
  if (!payload) return undefined;
  return orUndefined(() => {
    const bytes = atob(payload.replaceAll("-", "+").replaceAll("_", "/"));
    return Object(JSON.parse(form ? decodeUTF8(bytes) : bytes));
  });
}
