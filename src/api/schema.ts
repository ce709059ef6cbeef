import { TokenkeepError } from "../errors.js";

type Issue = {
  message: string;
  path?: readonly (PropertyKey | { key: PropertyKey })[] | undefined;
};
type Verdict<T> = { value: T; issues?: undefined } | { issues: readonly Issue[] };

/** A Standard Schema (standardschema.dev), as zod, valibot and ArkType make them. */
export interface Schema<T = unknown> {
  "~standard": {
    validate(value: unknown): Verdict<unknown> | Promise<Verdict<unknown>>;
    types?: { output: T } | undefined;
  };
}

/** The schema's output for `value`. `source` names the endpoint in the error. */
export async function validate(schema: Schema, value: unknown, source: string): Promise<unknown> {
  const verdict = await schema["~standard"].validate(value);
  if (!verdict.issues) return verdict.value;
  const problems = verdict.issues.slice(0, 5).map(({ path = [], message }) => {
    const field = path.map((step) => String(typeof step === "object" ? step.key : step)).join(".");
    return `${field || "the body"}: ${message}`;
  });
  throw new TokenkeepError(
    "invalid-response",
    `The response to ${source} does not fit its schema. ${problems.join("; ")}`,
  );
}
