import { type Field, isAbove } from "./fields.js";
import { claimsOf } from "./jwt.js";

/** Both in milliseconds. The instant is on the server's clock. */
export interface Expiry {
  lifetime?: number | undefined;
  instant?: number | undefined;
}

const NAME =
  /^(access|accesstoken|token|jwt)?(?:exp(?:ir(?:es?|ed|y|ation))?|valid(?:until|to|ity)?|(ttl|lifetime|maxage))(in|after|for)?(?:at|on|date)?(?:time|timestamp)?(utc)?(?:in)?(ms|mil|s|m|h|d)?(?:ec|in|our|ay|lis)?(?:ond|ute|econd)?s?$/;
const UNITS: Record<string, number> = { ms: 1, mil: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5 };

/** When the access token in `token` expires, as far as the reply and the token itself say. */
export function findExpiry(fields: Field[], token: Pick<Field, "path" | "value">): Expiry {
  const { exp, iat } = claimsOf(`${token.value}`) ?? {};
  const own = toInstant(Number(exp));
  const ownLife = Number(own) - Number(toInstant(Number(iat)));
  let lifetime: number | undefined;
  let instant: number | undefined;
  let guess: number | undefined;

  // Deeper fields come later and win: they are nearer to the token.
  for (const field of fields) {
    const [matched, prefix, span, relative, utc, namedUnit] = NAME.exec(field.name) ?? [];
    // An expiry in another branch is the user's, the password's or the refresh token's.
    if (!matched || !(isAbove(field, token) || prefix?.startsWith("access"))) continue;

    const text = `${field.value}`.trim() + (utc ? "Z" : "");
    const [, digits, unit = namedUnit] =
      /^([\d.]+) ?(?:(ms|s|m(?!o)|h|d)[a-z]*)?Z?$/.exec(text) ?? [];
    const amount = Number(digits);
    if (toInstant(amount) && !((span || relative) && unit)) instant = toInstant(amount);
    else if (amount && (span || relative || unit)) lifetime = amount * (UNITS[unit ?? "s"] ?? 0);
    // Of no stated unit, only a number that is plausible as seconds, and as little else.
    else if (amount >= 300 && amount <= 86_400) guess = amount * 1000;
    // A time without a zone is skipped: a guess would be hours off.
    else if (/:\d\d.*(z|gmt|utc|[+-]\d\d:?\d\d)$/i.test(text)) {
      instant = Date.parse(text.replace(/z+$/i, "Z")) || instant;
    }
  }
  if (ownLife > 0) lifetime = Math.min(ownLife, lifetime ?? ownLife);
  instant = own ?? instant;
  return { lifetime: lifetime ?? (instant ? undefined : guess), instant };
}

/** Unix seconds or milliseconds, told apart by size. */
export function toInstant(amount: number): number | undefined {
  if (amount >= 1e9 && amount < 1e14) return amount < 1e11 ? amount * 1000 : amount;
  return undefined;
}
