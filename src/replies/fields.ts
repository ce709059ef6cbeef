import { TokenkeepError } from "../errors.js";

/** One plain value somewhere in a reply. */
export interface Field {
  /** The keys that lead to it, as the server spelt them. */
  path: string[];
  /** Its own key, and that of the object it is in, without case or separators. */
  name: string;
  parent: string;
  /** The object it is in. */
  owner: object;
  value: unknown;
}

export function normalize(key = ""): string {
  return key.toLowerCase().replace(/[^a-z\d]/g, "");
}

/** Flattens a reply, so that rules need not know its envelopes. The shallowest come first. */
export function fieldsOf(reply: unknown): Field[] {
  const fields: Field[] = [];
  const queue: [unknown, string[], object][] = [[reply, [], {}]];
  for (const [value, path, owner] of queue) {
    if (path.length > 32 || queue.length > 50_000) {
      throw new TokenkeepError(
        "bad-token-reply",
        "The reply is over 32 levels deep, or has too many fields.",
      );
    }
    if (value && typeof value === "object" && !(value instanceof Date)) {
      // A long list is data, such as permissions, and never where the token is.
      const entries = Object.entries(Array.isArray(value) ? value.slice(0, 20) : value);
      for (const [key, inner] of entries.slice(0, 50_000))
        queue.push([inner, [...path, key], value]);
    } else {
      const [name, parent] = [normalize(path.at(-1)), normalize(path.at(-2))];
      fields.push({
        path,
        name,
        parent,
        owner,
        value: value instanceof Date ? value.toJSON() : value,
      });
    }
  }
  return fields;
}

/** Whether `field` is in the same object as `other`, or in one around it. */
export function isAbove(field: Field, other: Pick<Field, "path">): boolean {
  return field.path.slice(0, -1).every((key, depth) => key === other.path[depth]);
}

/** The values that no message may repeat. */
export function secretsIn(fields: Field[]): unknown[] {
  return fields
    .filter(({ path }) => /token|access|refresh|jwt|bearer|secret|key/i.test(`${path}`))
    .flatMap(({ value }) => (typeof value === "string" ? value : []));
}
