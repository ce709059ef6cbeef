import { TokenkeepError } from "../errors.js";
import { normalize } from "./words.js";

/** One plain value somewhere in a reply. */
export interface Field {
  /** The keys that lead to it, as the server spelt them. */
  path: string[];
  /** Its own key, without case or separators. */
  name: string;
  /** The objects that it is in, outermost first. */
  owners: object[];
  value: unknown;
}

const MAX_DEPTH = 32;
const MAX_FIELDS = 50_000;
/** A longer list is data, such as permissions, and never where the token is. */
const MAX_LIST = 20;

export function isObject(value: unknown): value is Record<string, unknown> {
  return !!value && typeof value === "object" && !(value instanceof Date);
}

/** Flattens a reply, so that rules need not know its envelopes. The shallowest come first. */
export function fieldsOf(reply: unknown): Field[] {
  const fields: Field[] = [];
  const queue: Omit<Field, "name">[] = [{ value: reply, path: [], owners: [] }];
  for (const { value, path, owners } of queue) {
    if (path.length > MAX_DEPTH || queue.length > MAX_FIELDS) {
      throw new TokenkeepError(
        "bad-token-reply",
        `The reply is over ${MAX_DEPTH} levels deep, or has too many fields.`,
      );
    }
    if (!isObject(value)) {
      const plain = value instanceof Date ? value.toJSON() : value;
      fields.push({ path, name: normalize(path.at(-1)), owners, value: plain });
      continue;
    }
    const inside = [...owners, value];
    const entries = Object.entries(Array.isArray(value) ? value.slice(0, MAX_LIST) : value);
    for (const [key, inner] of entries.slice(0, MAX_FIELDS)) {
      queue.push({ value: inner, path: [...path, key], owners: inside });
    }
  }
  return fields;
}

/** The object that a field is in. */
export function ownerOf({ owners }: Field): object | undefined {
  return owners.at(-1);
}

/** The names of the objects that a field is in, outermost first. */
export function branchOf({ path }: Field): string[] {
  return path.slice(0, -1).map((key) => normalize(key));
}

/** Whether `field` is in the same object as `other`, or in one around it. */
export function isAbove(field: Field, other: Pick<Field, "path">): boolean {
  return field.path.slice(0, -1).every((key, depth) => key === other.path[depth]);
}
