import { inspect } from "node:util";
import { SECRET } from "./authority.js";

/** All that a logger could print of a value: hidden fields, getters and causes too. */
export function dump(value) {
  return inspect(value, { depth: 12, showHidden: true, getters: true, maxStringLength: null });
}

export function assertNoSecret(value) {
  const text = typeof value === "string" ? value : dump(value);
  const at = text.indexOf(SECRET);
  if (at >= 0) throw new Error(`A secret leaked: ${text.slice(Math.max(0, at - 300), at + 50)}`);
}
