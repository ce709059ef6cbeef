import { FORMAT_VERSION } from "../../record/state.js";
import { fieldsOf } from "../../replies/fields.js";
import { toGrant } from "../../replies/grant.js";
import { fieldNameOf, findTokens } from "../../replies/token-search.js";
import { fitsInHeader, withoutScheme } from "../../replies/token-text.js";
import type { StoredRecord } from "../../storage/contract.js";

/**
 * A token file written by hand or by another tool has its own names for the tokens. Those fields
 * are kept in step with ours, so that the tool can still read them and a person still edit them.
 */
type Mirrors = Partial<Record<"access_token" | "refresh_token", string[]>>;

export interface Adopted {
  record: StoredRecord;
  mirrors: Mirrors;
}

export function isRecord(value: unknown): value is StoredRecord {
  return !!value && typeof value === "object" && !Array.isArray(value);
}

function valueAt(root: unknown, path: string[]): unknown {
  return path.reduce<unknown>(
    (node, key) => (Object.hasOwn(Object(node), key) ? (node as StoredRecord)[key] : undefined),
    root,
  );
}

function wasEdited(file: StoredRecord, mirrors: Mirrors): boolean {
  return Object.entries(mirrors).some(([name, path]) => {
    const value = valueAt(file, path);
    return value && typeof value === "string" && withoutScheme(value) !== file[name];
  });
}

function readForeign(content: unknown, modified: number): Adopted {
  const fields = isRecord(content) ? content : {};
  const all = fieldsOf(content);
  const { access, refresh } = findTokens(all);
  const grant = toGrant(all, { access, refresh });
  if (!grant && !isRecord(content)) throw new Error("It holds neither a record nor a token.");
  if (!grant && !refresh) return { record: fields, mirrors: {} };
  const mirrors: Mirrors = {};
  // A bare token or a list is replaced by a record, so it has no fields to keep in step.
  if (isRecord(content)) {
    if (access && `${access.path}` !== "access_token") mirrors.access_token = access.path;
    if (refresh && `${refresh.path}` !== "refresh_token") mirrors.refresh_token = refresh.path;
  }

  // Unlike a reply, a file may be old. So an instant comes first, and a lifetime counts from then.
  const { instant, lifetime } = grant?.expiry ?? {};
  const expires = instant ?? (lifetime && modified + lifetime);
  const stated = typeof fields.expires_at === "number" && fields.expires_at < 1e11;
  const record = {
    ...fields,
    access_token: grant?.access,
    refresh_token: refresh?.value,
    expires_at: stated ? fields.expires_at : expires ? Math.floor(expires / 1000) : null,
    tokenkeep: { refreshField: refresh && fieldNameOf(refresh) },
  };
  return { record, mirrors };
}

/** Reads the parsed content of a token file as a record. It throws if that makes no sense. */
export function adopt(content: unknown, modified: number): Adopted {
  if (!isRecord(content) || content.version === undefined) return readForeign(content, modified);
  // The session refuses a newer version, and must get to see it.
  if (!(Number(content.version) <= FORMAT_VERSION)) return { record: content, mirrors: {} };

  const { tokenkeep, access_token, expires_at, ...rest } = content;
  if (!isRecord(tokenkeep)) {
    const isPlain = typeof access_token === "string" && fitsInHeader(access_token);
    const inSeconds = expires_at === null || (typeof expires_at === "number" && expires_at < 1e11);
    return isPlain && inSeconds ? { record: content, mirrors: {} } : readForeign(content, modified);
  }
  const { mirrors = {}, ...bookkeeping } = tokenkeep as { mirrors?: Mirrors };
  if (!wasEdited(content, mirrors)) {
    return { record: { ...content, tokenkeep: bookkeeping }, mirrors };
  }
  if (mirrors.refresh_token) delete rest.refresh_token;
  return readForeign(mirrors.access_token ? rest : { ...rest, access_token, expires_at }, modified);
}

/** The content to write: the record, with its tokens also under the file's own names. */
export function mirror(record: StoredRecord, mirrors: Mirrors): StoredRecord {
  const content: StoredRecord = JSON.parse(JSON.stringify(record));
  for (const [name, path] of Object.entries(mirrors)) {
    const owner = valueAt(content, path.slice(0, -1));
    const key = path.at(-1) as string;
    if (!owner || typeof owner !== "object") continue;
    const old = `${valueAt(owner, [key])}`.trim();
    const scheme = old.slice(0, old.length - withoutScheme(old).length);
    (owner as StoredRecord)[key] = content[name] ? scheme + content[name] : null;
    content.tokenkeep = { ...(content.tokenkeep as object), mirrors };
  }
  return content;
}
