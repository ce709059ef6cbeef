// The parsed content of a token file, and the places in it.
import { isDeepStrictEqual } from "node:util";
import type { StoredRecord } from "../../storage/contract.js";

/** The keys that lead to a value. An index in a list is a key too. */
export type Path = string[];

/** A new value for one place. `undefined` removes the field. */
export interface Edit {
  path: Path;
  value: unknown;
}

export function isRecord(value: unknown): value is StoredRecord {
  return !!value && typeof value === "object" && !Array.isArray(value);
}

export function valueAt(root: unknown, path: Path): unknown {
  return path.reduce<unknown>(
    (node, key) => (Object.hasOwn(Object(node), key) ? (node as StoredRecord)[key] : undefined),
    root,
  );
}

/** Does nothing if the object that held the place is gone. */
export function setAt(root: unknown, path: Path, value: unknown): void {
  const owner = valueAt(root, path.slice(0, -1));
  if (owner && typeof owner === "object") (owner as StoredRecord)[path.at(-1) as string] = value;
}

/** A copy as JSON sees it, which is how a record is stored. */
export function plainCopy<T>(value: T): T {
  return JSON.parse(JSON.stringify(value));
}

/** The fewest edits that turn one content into the other. Our own field is replaced as a whole. */
export function editsBetween(before: unknown, after: unknown, path: Path = []): Edit[] {
  if (isDeepStrictEqual(before, after)) return [];
  const areLists = Array.isArray(before) && Array.isArray(after) && before.length === after.length;
  const areAlike = areLists || (isRecord(before) && isRecord(after));
  if (!areAlike || path.at(-1) === "tokenkeep") return [{ path, value: after }];
  const keys = new Set([...Object.keys(after), ...Object.keys(before)]);
  return [...keys].flatMap((key) =>
    editsBetween(valueAt(before, [key]), valueAt(after, [key]), [...path, key]),
  );
}
