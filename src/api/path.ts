import { check } from "../checks.js";

/** The names in braces: `"id"` for `"/payments/{id}"`. */
export type ParameterNames<Template extends string> =
  Template extends `${string}{${infer Name}}${infer Rest}` ? Name | ParameterNames<Rest> : never;

const PARAMETER = /\{([^{}]+)\}/g;
const LONE_SURROGATE = /\p{Surrogate}/u;
/** These would change the path: a URL parser resolves `.` and `..` even when they are encoded. */
const NOT_A_SEGMENT = ["", ".", ".."];

export function fillPath(template: string, values: Record<string, unknown> = {}): string {
  return template.replace(PARAMETER, (_, name: string) => {
    const value = values[name];
    const isText = typeof value === "string" || typeof value === "bigint" || Number.isFinite(value);
    check(
      isText && !NOT_A_SEGMENT.includes(`${value}`) && !LONE_SURROGATE.test(`${value}`),
      `path.${name}`,
      'a number or well-formed text, other than "", "." and ".."',
    );
    return encodeURIComponent(`${value}`);
  });
}
