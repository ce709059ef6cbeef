export interface Claims {
  exp?: unknown;
  iat?: unknown;
  sub?: unknown;
}

/**
 * The claims of a JWT, unverified, or `undefined` for any other token. Text in them stays as raw
 * bytes, which is enough to compare subjects.
 */
export function claimsOf(token: string): Claims | undefined {
  try {
    const payload = /^ey[\w=-]+\.([\w=+/-]+)\.\S*$/.exec(token)?.[1] ?? "";
    return Object(JSON.parse(atob(payload.replaceAll("-", "+").replaceAll("_", "/"))));
  } catch {
    return undefined;
  }
}
