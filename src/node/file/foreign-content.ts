// Puts a record into the content of another tool's file.
import { type StoredFields, toState } from "../../record/state.js";
import { type ExpiryPlace, expiryFor } from "../../replies/expiry-spelling.js";
import type { StoredRecord } from "../../storage/contract.js";
import { plainCopy, setAt, valueAt } from "./content.js";
import type { Foreign } from "./foreign-record.js";
import { digestOf, mirrorsOf, RECORD_NAMES, type StoredLayout, type TokenPlace } from "./layout.js";

const logoutsIn = ({ tokenkeep }: StoredRecord) =>
  (tokenkeep as StoredFields | undefined)?.logouts ?? 0;

/** Tokens that were rejected or have expired stay: they may be the user's only copy. */
function writeTokens(
  content: unknown,
  places: TokenPlace[],
  previous: StoredRecord,
  next: StoredRecord,
): void {
  const isLogout = logoutsIn(next) > logoutsIn(previous);
  for (const { name, path, scheme } of places) {
    if (next[name] && next[name] !== previous[name]) setAt(content, path, scheme + next[name]);
    if (!next[name] && isLogout) setAt(content, path, null);
  }
}

function writeExpiries(
  content: unknown,
  places: ExpiryPlace[],
  previous: StoredRecord,
  next: StoredRecord,
): ExpiryPlace[] {
  const { issued = Date.now(), expires } = toState(next);
  const hasChanged =
    next.access_token !== previous.access_token || next.expires_at !== previous.expires_at;
  return places.map(({ path, sample }) => {
    const old = valueAt(content, path);
    if (next.access_token && hasChanged && old !== undefined) {
      setAt(content, path, expiryFor({ path, sample: old || sample }, issued, expires));
    }
    return { path, sample: valueAt(content, path) ?? sample };
  });
}

/** The tool's content with its tokens and expiry brought up to date, and the record's fields added. */
export function withRecord(
  { content: old, home, layout }: Foreign,
  previous: StoredRecord,
  next: StoredRecord,
): unknown {
  const content = plainCopy(old);
  const fields = valueAt(content, home) as StoredRecord;
  const displaced: StoredRecord = {};
  for (const [name, value] of Object.entries({ ...fields, ...next })) {
    const isTaken = layout.taken.includes(name);
    if (isTaken) displaced[name] = next[name];
    else if (name in next) fields[name] = value;
    else if (RECORD_NAMES.includes(name) || name in previous) delete fields[name];
  }
  // The objects of `next` are the caller's, and must not change with what follows.
  const updated = plainCopy(content);
  writeTokens(updated, layout.tokens, previous, next);
  const expiries = writeExpiries(updated, layout.expiries, previous, next);
  if (next.tokenkeep || layout.taken.length || layout.tokens.length) {
    const stored: StoredLayout = {
      ...layout,
      expiries,
      displaced,
      digest: digestOf(updated, layout.tokens),
    };
    const tokenkeep = { ...(next.tokenkeep as object), mirrors: mirrorsOf(layout), layout: stored };
    setAt(updated, [...home, "tokenkeep"], tokenkeep);
  }
  return plainCopy(updated);
}
