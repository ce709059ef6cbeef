import { check, checkHeaders } from "../checks.js";
import type { Client, SafeResult } from "../client/client.js";
import type { CallOptions } from "../client/options.js";
import { renameKeys, toCamel, toSnake } from "./casing.js";
import { fillPath, type ParameterNames } from "./path.js";
import type { Definition, Route } from "./route.js";
import { validate } from "./schema.js";

/** Options of {@link defineApi}. */
export interface ApiOptions {
  /** Headers for every route. Default: none. */
  headers?: HeadersInit | undefined;
  /** camelCase in code and snake_case on the wire, for queries, bodies and results. Default `false`. */
  snakeCase?: boolean | undefined;
}

type PathArgument<Names extends string> = [Names] extends [never]
  ? { path?: never }
  : { path: Record<Names, string | number | bigint> };

type QueryArgument<Query> = [Query] extends [never]
  ? { query?: never }
  : Partial<Query> extends Query
    ? { query?: Query }
    : { query: Query };

type BodyArgument<Body> = [Body] extends [never]
  ? { body?: never }
  : undefined extends Body
    ? { body?: Body }
    : { body: Body };

type OtherOptions = Omit<CallOptions, "method" | "query" | "params" | "body">;

/** The argument may be left out if nothing in it is required. */
type Arguments<Argument> =
  Record<never, never> extends Argument ? [argument?: Argument] : [argument: Argument];

export interface Endpoint<Argument, Result> {
  (...args: Arguments<Argument>): Promise<Result>;
  /** Does not throw on an HTTP status. */
  safe(...args: Arguments<Argument>): Promise<SafeResult<Result>>;
}

export type Routes = Record<string, Pick<Route<string, unknown, unknown>, "definition" | "types">>;

/** The functions that {@link defineApi} makes of some routes. */
export type Api<R extends Routes> = {
  [Name in keyof R]: R[Name] extends Route<infer Template, infer Query, infer Body, infer Result>
    ? Endpoint<
        PathArgument<ParameterNames<Template>> &
          QueryArgument<Query> &
          BodyArgument<Body> &
          OtherOptions,
        Result
      >
    : never;
};

type AnyArgument = OtherOptions & {
  path?: Record<string, unknown>;
  query?: object;
  body?: unknown;
};

function createEndpoint(client: Client, definition: Definition, api: ApiOptions) {
  const { method, template, aliases = {}, schema } = definition;

  function queryName(name: string): string {
    const alias = Object.hasOwn(aliases, name) ? aliases[name] : undefined;
    return alias ?? (api.snakeCase ? toSnake(name) : name);
  }

  function request({
    path,
    query,
    body,
    ...rest
  }: AnyArgument = {}): [string, CallOptions<"json">] {
    const layers = [api.headers, definition.headers, rest.headers];
    const headers = Object.fromEntries(
      layers.flatMap((layer) => [...checkHeaders("headers", layer)]),
    );
    // ofetch would put a date in JSON quotes.
    const plain = (value: unknown) => (value instanceof Date ? value.toJSON() : value);
    const pairs = Object.entries(query ?? {}).map(([name, value]) => [
      queryName(name),
      Array.isArray(value) ? value.map(plain) : plain(value),
    ]);
    const options = { ...rest, method, headers, query: Object.fromEntries(pairs) };
    const sent = api.snakeCase ? renameKeys(body, toSnake) : body;
    return [fillPath(template, path), { ...options, body: sent } as CallOptions<"json">];
  }

  function result(data: unknown): unknown {
    const renamed = api.snakeCase ? renameKeys(data, toCamel) : data;
    return schema ? validate(schema, renamed, `${method} ${template}`) : renamed;
  }

  return Object.assign(
    async (argument?: AnyArgument) => result(await client(...request(argument))),
    {
      async safe(argument?: AnyArgument) {
        const outcome = await client.safe(...request(argument));
        return outcome.ok ? { ...outcome, data: await result(outcome.data) } : outcome;
      },
    },
  );
}

/**
 * Turns route declarations into typed functions.
 *
 * @example
 * const payments = defineApi(api, { one: route.get("/payments/{id}").returns<Payment>() });
 * await payments.one({ path: { id } });
 */
export function defineApi<R extends Routes>(
  client: Client,
  routes: R,
  options: ApiOptions = {},
): Api<R> {
  check(client?.safe, "client", "the result of createClient()");
  const endpoints = Object.entries(routes).map(([name, declared]) => {
    check(
      typeof declared?.definition?.template === "string",
      name,
      'a route, such as route.get("/")',
    );
    return [name, createEndpoint(client, declared.definition, options)];
  });
  return Object.fromEntries(endpoints);
}
