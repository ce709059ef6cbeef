// Reads the content of a token file as a record, whoever wrote it.
import { FORMAT_VERSION } from "../../record/state.js";
import { findExpiryPlaces, instantIn } from "../../replies/expiry-spelling.js";
import { fieldsOf } from "../../replies/fields.js";
import { claimsOf } from "../../replies/jwt.js";
import { toTokenResponse } from "../../replies/token-response.js";
import { fieldNameOf } from "../../replies/token-search.js";
import { withoutScheme } from "../../replies/token-text.js";
import type { StoredRecord } from "../../storage/contract.js";
import { isRecord, type Path, plainCopy, valueAt } from "./content.js";
import {
  digestOf,
  type Layout,
  type Mirrors,
  placesOf,
  RECORD_NAMES,
  type StoredLayout,
  TOKEN_NAMES,
  type TokenPlace,
  tokenPlace,
} from "./layout.js";
import { ownTokensIn } from "./own-tokens.js";

/** The part of a file that is another tool's. */
export interface Foreign {
  content: unknown;
  /** The object that gets the record's fields: the whole content, or an item of a list. */
  home: Path;
  layout: Layout;
}

export interface Adopted {
  record: StoredRecord;
  /** Absent if the file is ours alone, or has no object that could get the record's fields. */
  foreign?: Foreign | undefined;
  /** Nothing in it was understood as a token. */
  lacksToken?: boolean | undefined;
}

const RUBY_SYMBOL = /^:/;

function without(record: StoredRecord, names: string[]): StoredRecord {
  return Object.fromEntries(Object.entries(record).filter(([name]) => !names.includes(name)));
}

/** A field that is there and empty, as after a logout, is where the next token belongs. */
function blankPlaces(content: unknown, former: TokenPlace[]): TokenPlace[] {
  const standard = TOKEN_NAMES.map((name) => tokenPlace(name, [name], ""));
  const isBlank = ({ path }: TokenPlace) => [null, ""].includes(valueAt(content, path) as string);
  return (former.length ? former : standard).filter(isBlank);
}

/** An expiry that is older than the token itself was an earlier token's. */
function isFromBefore(seconds: number | undefined, token: string | undefined): boolean {
  return Number(seconds) > 1e9 && Number(seconds) < Number(claimsOf(token)?.iat);
}

function readForeign(content: unknown, modified: number, former: TokenPlace[] = []): Adopted {
  const all = fieldsOf(content);
  const blank = blankPlaces(content, former);
  const { access, refresh } = ownTokensIn(
    all,
    [...former, ...blank].map(({ path }) => path),
  );
  const grant = toTokenResponse(all, { access, refresh });
  const tokenPath = (access ?? refresh)?.path;
  const home = Array.isArray(content) ? (tokenPath?.slice(0, 1) ?? ["0"]) : [];
  const fields = valueAt(content, home);
  if (!tokenPath && !isRecord(fields)) throw new Error("It holds neither a record nor a token.");

  const found = { access_token: access, refresh_token: refresh };
  const tokens = TOKEN_NAMES.flatMap((name) => {
    const token = found[name];
    return token ? placesOf(name, token, all) : blank.filter((place) => place.name === name);
  });
  const accessPath = tokens.find(({ name }) => name === "access_token")?.path;
  const expiries = accessPath ? findExpiryPlaces(all, accessPath) : [];
  const taken = RECORD_NAMES.filter((name) => valueAt(fields, [name]) !== undefined);
  const foreign = isRecord(fields)
    ? { content, home, layout: { tokens, expiries, taken } }
    : undefined;
  const others = isRecord(fields) ? without(fields, RECORD_NAMES) : {};
  if (!tokenPath) return { record: others, foreign, lacksToken: true };

  // Unlike a reply, a file may be old. So an instant comes first, and a lifetime counts from then.
  const { instant, lifetime } = grant?.expiry ?? {};
  const expires = instant ?? (lifetime && modified + lifetime);
  const place = expiries.find(({ path }) => `${path}` === "expires_at");
  const written = place && instantIn(place);
  const stated = isFromBefore(written, grant?.access) ? undefined : written;
  const record = {
    ...others,
    access_token: grant?.access,
    refresh_token: refresh?.value,
    expires_at: stated ?? (expires ? Math.floor(expires / 1000) : null),
    tokenkeep: { refreshField: refresh && fieldNameOf(refresh).replace(RUBY_SYMBOL, "") },
  };
  return { record, foreign };
}

/** The content without our fields. A refresh token that the tool has no field for is the only copy. */
function toolsPart({ content, home, layout }: Foreign): unknown {
  const hasRefresh = layout.tokens.some(({ name }) => name === "refresh_token");
  const kept = hasRefresh ? layout.taken : [...layout.taken, "refresh_token"];
  const part = plainCopy(content);
  const fields = valueAt(part, home) as StoredRecord;
  for (const name of [...RECORD_NAMES, "tokenkeep"]) if (!kept.includes(name)) delete fields[name];
  return part;
}

/** A file of another tool's that we have written to. */
function readShared(content: unknown, home: Path, stored: StoredLayout, modified: number): Adopted {
  const { displaced, digest, ...layout } = stored;
  const fields = valueAt(content, home) as StoredRecord;
  const tokenkeep = without(fields.tokenkeep as StoredRecord, ["layout", "mirrors"]);
  const record: StoredRecord = { ...without(fields, layout.taken), ...displaced, tokenkeep };

  const foreign = { content, home, layout };
  const readAfresh = () => readForeign(toolsPart(foreign), modified, layout.tokens);
  if (digest !== digestOf(content, layout.tokens)) return readAfresh();
  if (!record.access_token && !record.refresh_token) {
    // Somebody may have put a token under a name that the file did not have.
    const hasEndedTokens = layout.tokens.some(({ path }) => valueAt(content, path));
    const fresh = hasEndedTokens ? undefined : readAfresh();
    if (fresh && !fresh.lacksToken) return fresh;
  }
  // An expiry that somebody has edited has the last word.
  for (const place of layout.expiries) {
    const sample = valueAt(content, place.path) ?? place.sample;
    const edited = sample === place.sample ? undefined : instantIn({ ...place, sample });
    if (edited !== undefined) record.expires_at = edited;
  }
  return { record, foreign };
}

/** A file of another tool's as 0.1.0 left it: the whole record, and `mirrors` to the tool's names. */
function readMirrored(content: StoredRecord, mirrors: Mirrors, modified: number): Adopted {
  const tokens = TOKEN_NAMES.map((name) => {
    const path = mirrors[name] ?? [name];
    return tokenPlace(name, path, valueAt(content, path));
  });
  const fields = fieldsOf(without(content, [...RECORD_NAMES, "tokenkeep"]));
  const expiries = findExpiryPlaces(fields, mirrors.access_token ?? []);
  const taken = TOKEN_NAMES.filter((name) => !mirrors[name] && name in content);
  const places = tokens.filter(({ path }) => valueAt(content, path) !== undefined);
  const foreign = { content, home: [], layout: { tokens: places, expiries, taken } };
  const wasEdited = places.some(({ name, path }) => {
    const value = valueAt(content, path);
    return value && typeof value === "string" && withoutScheme(value) !== content[name];
  });
  if (wasEdited) return readForeign(toolsPart(foreign), modified, places);
  const tokenkeep = without(content.tokenkeep as StoredRecord, ["mirrors"]);
  return { record: { ...content, tokenkeep }, foreign };
}

/** Throws if the content makes no sense as a record. */
export function adopt(content: unknown, modified: number): Adopted {
  const isOurs = (item: unknown) => valueAt(item, ["tokenkeep"]) !== undefined;
  const home = Array.isArray(content) ? [`${content.findIndex(isOurs)}`] : [];
  const fields = valueAt(content, home);
  if (!isRecord(fields) || !isOurs(fields)) return readForeign(content, modified);

  const { layout, mirrors } = Object(fields.tokenkeep) as {
    layout?: StoredLayout;
    mirrors?: Mirrors;
  };
  const version = layout?.taken.includes("version") ? layout.displaced.version : fields.version;
  // The session refuses a newer version, and must get to see it.
  if (!(Number(version ?? 0) <= FORMAT_VERSION)) return { record: { ...fields, version } };
  if (layout) return readShared(content, home, layout, modified);
  if (mirrors) return readMirrored(fields, mirrors, modified);
  return isRecord(fields.tokenkeep) ? { record: fields } : readForeign(content, modified);
}
