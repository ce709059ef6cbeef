import { branchOf, type Field, isAbove, ownerOf } from "./fields.js";
import { claimsOf } from "./jwt.js";
import { readDate, readDuration, readUnixTime, UNIT_WORDS, unitNamed } from "./times.js";

/** What a reply says of its access token's end, in milliseconds. */
export interface Expiry {
  lifetime?: number | undefined;
  instant?: number | undefined;
  /** The instant is the token's own `exp`, which is what the server goes by. */
  isInToken?: boolean | undefined;
}

// An expiry's name is an optional owner, a stem, and any qualifiers: `accessTokenExpiresInSeconds`.
const OWNERS = ["access", "token", "jwt"];
// biome-ignore format: a word list
/** `expires`, `expiration`, `validUntil`: an instant or a duration. */
const END_STEMS = [
  "expiration", "expires", "expired", "expire", "expiry", "exp", "validity", "valid",
];
/** `ttl`, `max_age`, `lease_duration`: always a duration. */
const DURATION_STEMS = ["ttl", "lifetime", "maxage", "leaseduration"];
/** Straight after the stem: `expires_in`, `validFor`. */
const DURATION_QUALIFIERS = ["in", "after", "for"];
/** `expires_at`, `expiryDate`, `validTo`. */
const INSTANT_QUALIFIERS = ["at", "on", "date", "timestamp", "until", "to"];
const QUALIFIERS = [...DURATION_QUALIFIERS, ...INSTANT_QUALIFIERS, "time", "utc", ...UNIT_WORDS];
/** Longest first, so that `minutes` is not read as `minute` and `s`. */
const VOCABULARY = [...OWNERS, ...END_STEMS, ...DURATION_STEMS, ...QUALIFIERS].sort(
  (a, b) => b.length - a.length,
);
const LONGEST_NAME = 40;

/** `{ expires: 7200 }` is plausible as seconds, and as little else. `{ expires: 24 }` is not. */
const PLAUSIBLE_SECONDS = { least: 300, most: 86_400 };

interface ExpiryName {
  isAccessTokens: boolean;
  kind: "duration" | "instant" | "either";
  unit: number | undefined;
  isUTC: boolean;
}

/** The name as words of the vocabulary, if it is made of nothing else. */
function spell(name: string): string[] | undefined {
  if (!name) return [];
  for (const word of VOCABULARY) {
    const rest = name.startsWith(word) && spell(name.slice(word.length));
    if (rest) return [word, ...rest];
  }
  return undefined;
}

function readName(name: string): ExpiryName | undefined {
  const words = (name.length <= LONGEST_NAME && spell(name)) || [];
  const [stem = "", ...qualifiers] = words.slice(words.findIndex((word) => !OWNERS.includes(word)));
  if (!END_STEMS.includes(stem) && !DURATION_STEMS.includes(stem)) return undefined;
  if (!qualifiers.every((word) => QUALIFIERS.includes(word))) return undefined;

  const [first = ""] = qualifiers;
  const isDuration = DURATION_STEMS.includes(stem) || DURATION_QUALIFIERS.includes(first);
  const otherwise = INSTANT_QUALIFIERS.includes(first) ? "instant" : "either";
  return {
    isAccessTokens: words[0] === "access",
    kind: isDuration ? "duration" : otherwise,
    unit: unitNamed(qualifiers.at(-1)),
    isUTC: qualifiers.includes("utc"),
  };
}

/** `guess` is a lifetime that counts only if nothing else is said. */
type Reading = Expiry & { guess?: number };

function readAmount(amount: number, { kind, unit }: ExpiryName): Reading {
  // `expires_in_ms: 2592000000` is a month. `expires_in: 1797750000` is a server's mistake.
  const instant = kind === "duration" && unit ? undefined : readUnixTime(amount);
  if (instant) return { instant };
  if (kind === "duration" || unit) return { lifetime: amount * (unit ?? 1000) };
  const isPlausible = amount >= PLAUSIBLE_SECONDS.least && amount <= PLAUSIBLE_SECONDS.most;
  return isPlausible ? { guess: amount * 1000 } : {};
}

function readValue(text: string, name: ExpiryName): Reading {
  if (Number(text) > 0) return readAmount(Number(text), name);
  // `expires_at: "14:20:00"` is a time of day.
  const isTimeOfDay = name.kind === "instant" && text.includes(":");
  const lifetime = isTimeOfDay ? undefined : readDuration(text);
  if (lifetime) return { lifetime };
  const instant = readDate(text, name.isUTC);
  return instant ? { instant } : {};
}

/** When the access token in `token` expires, as far as the reply and the token itself say. */
export function findExpiry(fields: Field[], token: Pick<Field, "path" | "value">): Expiry {
  const stated: Reading = {};
  // Deeper fields come later and win: they are nearer to the token.
  for (const field of fields) {
    const name = readName(field.name);
    // An expiry in another branch is the user's, the password's or the refresh token's.
    if (name && (isAbove(field, token) || name.isAccessTokens)) {
      Object.assign(stated, readValue(`${field.value}`.trim(), name));
    }
  }

  const claims = claimsOf(`${token.value}`);
  const exp = readUnixTime(Number(claims?.exp));
  const iat = readUnixTime(Number(claims?.iat));
  const ownLifetime = exp && iat && exp > iat ? exp - iat : undefined;
  const lifetime = ownLifetime
    ? Math.min(ownLifetime, stated.lifetime ?? Infinity)
    : stated.lifetime;
  const instant = exp ?? stated.instant;
  return { lifetime: lifetime ?? (instant ? undefined : stated.guess), instant, isInToken: !!exp };
}

/** The same for the refresh token: `refresh_expires_in`, or `{ refresh: { token, expires } }`. */
export function findRefreshExpiry(fields: Field[], token: Field): Expiry {
  const isOwnObject =
    branchOf(token).at(-1)?.startsWith("refresh") && !token.name.startsWith("refresh");
  const own = fields.flatMap((field) => {
    if (field.name.startsWith("refresh"))
      return { ...field, name: field.name.slice("refresh".length) };
    return isOwnObject && ownerOf(field) === ownerOf(token) ? field : [];
  });
  return findExpiry(own, token);
}

/** The `Date` header is cut to whole seconds, and the reply has been on its way. */
const DATE_LAG = 2000;

/** Moves the instant from the server's clock to ours, if the `Date` header shows that they differ. */
export function onLocalClock(expiry: Expiry, date: string | null, now: number): Expiry {
  const offset = now - Date.parse(date ?? "");
  const differs = offset < 0 || offset > DATE_LAG;
  return expiry.instant && differs ? { ...expiry, instant: expiry.instant + offset } : expiry;
}

/**
 * When a token that has just been issued ends. Its lifetime counts, because that survives a wrong
 * clock, but never past its `exp`: a renewed JWT may carry the `iat` of the first login.
 */
export function endOfNewToken(expiry: Expiry, now: number): number | undefined {
  const { lifetime, instant = 0, isInToken } = expiry;
  const byLifetime = lifetime && now + lifetime;
  // A token that looks expired on arrival says more about the clock than about the token.
  if (instant <= now) return byLifetime;
  if (!byLifetime) return instant;
  return isInToken ? Math.min(byLifetime, instant) : byLifetime;
}

/**
 * When a token of unknown age ends. If it looks expired, the clock may still be wrong. That costs
 * a needless renewal where there can be one, and else the server must have the last word.
 */
export function endOfKeptToken(expiry: Expiry, now: number, canRenew: boolean): number | undefined {
  const { lifetime, instant } = expiry;
  if (!instant) return lifetime && now + lifetime;
  if (instant <= now) return canRenew ? instant : undefined;
  return Math.min(instant, now + (lifetime ?? Infinity));
}
