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
    if (path.length > 32 || queue.length > 500_000) {
      throw new TokenkeepError("bad-token-reply", "The reply is too large or over 32 levels deep.");
    }
    if (value && typeof value === "object" && !(value instanceof Date)) {
      for (const [key, inner] of Object.entries(value)) queue.push([inner, [...path, key], value]);
    } else {
      const [name, parent] = [normalize(path.at(-1)), normalize(path.at(-2))];
      fields.push({ path, name, parent, owner, value });
    }
  }
  return fields;
}

/** The values that no message may repeat. */
export function secretsIn(fields: Field[]): unknown[] {
  return fields
    .filter(({ path }) => /token|access|refresh|jwt|bearer|secret|key/i.test(`${path}`))
    .flatMap(({ value }) => (typeof value === "string" ? value : []));
}
