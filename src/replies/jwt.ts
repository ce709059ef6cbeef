export type Claims = Record<string, unknown>;

/** Header, payload and signature. A header is a JSON object, which in base64 starts with "ey". */
const JWT = /^ey[\w=-]+\.(?<payload>[\w=+/-]+)\.\S*$/;

/**
 * The claims of a JWT, unverified, or `undefined` for any other token. Text in them stays as raw
 * bytes, which is enough to compare subjects.
 */
export function claimsOf(token: string | undefined): Claims | undefined {
  const payload = JWT.exec(token ?? "")?.groups?.payload;
  if (!payload) return undefined;
  try {
    return Object(JSON.parse(atob(payload.replaceAll("-", "+").replaceAll("_", "/"))));
  } catch {
    return undefined;
  }
}
