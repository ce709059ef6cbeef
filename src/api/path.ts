import { check } from "../checks.js";

/** The names in braces: `"id"` for `"/payments/{id}"`. */
export type ParameterNames<Template extends string> =
  Template extends `${string}{${infer Name}}${infer Rest}` ? Name | ParameterNames<Rest> : never;

export function fillPath(template: string, values: Record<string, unknown> = {}): string {
  return template.replace(/\{([^{}]+)\}/g, (_, name: string) => {
    const value = values[name];
    const isText = typeof value === "string" || typeof value === "bigint" || Number.isFinite(value);
    // A URL parser resolves `.` and `..` even when they are encoded.
    check(
      isText && !/^\.{0,2}$|\p{Surrogate}/u.test(`${value}`),
      `path.${name}`,
      'a number or well-formed text, other than "", "." and ".."',
    );
    return encodeURIComponent(`${value}`);
  });
}
