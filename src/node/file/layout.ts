// Where a file that was written by hand or by another tool keeps its tokens.
import { createHash } from "node:crypto";
import type { ExpiryPlace } from "../../replies/expiry-spelling.js";
import type { Field } from "../../replies/fields.js";
import type { Candidate } from "../../replies/token-search.js";
import { looksLikeToken, withoutScheme } from "../../replies/token-text.js";
import type { StoredRecord } from "../../storage/contract.js";
import { type Path, valueAt } from "./content.js";

export const TOKEN_NAMES = ["access_token", "refresh_token"] as const;
export type TokenName = (typeof TOKEN_NAMES)[number];

/** The record's fields beside `tokenkeep`. Another tool may use any of these names too. */
export const RECORD_NAMES: string[] = ["version", ...TOKEN_NAMES, "expires_at"];

/** `tokenkeep.mirrors`: the tool's own names for the tokens, which is all that 0.1.0 knows. */
export type Mirrors = Partial<Record<TokenName, Path>>;

export interface TokenPlace {
  name: TokenName;
  path: Path;
  /** Such as `Bearer `. */
  scheme: string;
}

export interface Layout {
  tokens: TokenPlace[];
  expiries: ExpiryPlace[];
  /** Those of `RECORD_NAMES` that are the tool's. */
  taken: string[];
}

/** `tokenkeep.layout`. These names are part of the stored format. */
export interface StoredLayout extends Layout {
  /** The record's values for the names that are taken. */
  displaced: StoredRecord;
  /** Of the tool's tokens as we left them. They may be revoked, and only others are a new login. */
  digest: string;
}

export function digestOf(content: unknown, places: TokenPlace[]): string {
  const values = places.map(({ path }) => withoutScheme(`${valueAt(content, path) ?? ""}`));
  return createHash("sha256").update(JSON.stringify(values)).digest("hex").slice(0, 16);
}

export function tokenPlace(name: TokenName, path: Path, value: unknown): TokenPlace {
  const text = `${value ?? ""}`.trim();
  return { name, path, scheme: text.slice(0, text.length - withoutScheme(text).length) };
}

/** The token's place, and then any other that repeats it. */
export function placesOf(name: TokenName, token: Candidate, fields: Field[]): TokenPlace[] {
  const isRepeat = ({ value, name: key }: Field) =>
    typeof value === "string" &&
    withoutScheme(value) === token.value &&
    (key.includes("token") || looksLikeToken(token.value));
  const own = fields.filter(({ path }) => path === token.path);
  const repeats = fields.filter((field) => field.path !== token.path && isRepeat(field));
  return [...own, ...repeats].map(({ path, value }) => tokenPlace(name, path, value));
}

export function mirrorsOf({ tokens }: Layout): Mirrors | undefined {
  const entries = TOKEN_NAMES.flatMap((name) => {
    const place = tokens.find((it) => it.name === name);
    return place && `${place.path}` !== name ? [[name, place.path]] : [];
  });
  return entries.length ? Object.fromEntries(entries) : undefined;
}
