import { check } from "../checks.js";
import type { Schema } from "./schema.js";

export interface Definition {
  method: string;
  template: string;
  aliases?: Record<string, string | undefined> | undefined;
  headers?: HeadersInit | undefined;
  schema?: Schema | undefined;
}

/** One endpoint's declaration. Each method returns a new one. */
export interface Route<
  Template extends string = string,
  Query = never,
  Body = never,
  Result = unknown,
> {
  readonly definition: Definition;
  /** Never set. It carries the types to `defineApi`. */
  readonly types?: { template: Template; query: Query; body: Body; result: Result };
  /** Declares the query. `aliases` gives names on the wire, as in `{ pageSize: "page[size]" }`. */
  query<Q extends object>(
    aliases?: { [Name in keyof Q]?: string },
  ): Route<Template, Q, Body, Result>;
  /** Declares the body. */
  body<B>(): Route<Template, Query, B, Result>;
  /** Headers for this route. They win over the API's, and a call's win over them. */
  headers(headers: HeadersInit): Route<Template, Query, Body, Result>;
  /** Declares the result, as a type or as a Standard Schema that each response is checked against. */
  returns<T>(schema?: Schema<T>): Route<Template, Query, Body, T>;
}

function declare<Template extends string, Query, Body, Result>(
  definition: Definition,
): Route<Template, Query, Body, Result> {
  return {
    definition,
    query: (aliases) => declare({ ...definition, aliases }),
    body() {
      check(definition.method !== "GET", "body", "left out of a GET route");
      return declare(definition);
    },
    headers: (headers) => declare({ ...definition, headers }),
    returns(schema) {
      check(schema === undefined || schema?.["~standard"], "returns", "given a Standard Schema");
      return declare({ ...definition, schema });
    },
  };
}

type Start = <Template extends string>(template: Template) => Route<Template>;

/**
 * Starts the declaration of an endpoint, for `defineApi`.
 *
 * @example
 * route.get("/payments/{id}").returns<Payment>()
 */
export const route: Record<"get" | "post" | "put" | "patch" | "delete", Start> = {
  get: (template) => declare({ method: "GET", template }),
  post: (template) => declare({ method: "POST", template }),
  put: (template) => declare({ method: "PUT", template }),
  patch: (template) => declare({ method: "PATCH", template }),
  delete: (template) => declare({ method: "DELETE", template }),
};
