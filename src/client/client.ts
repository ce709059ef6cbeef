import {
  type CreateFetchOptions,
  createFetch,
  FetchError,
  type FetchResponse,
  type MappedResponseType,
  type ResponseType,
} from "ofetch";
import { checkFunction } from "../checks.js";
import type { Fetch } from "../http/fetch.js";
import { internalsOf } from "../session/internals.js";
import { originsOf } from "./auth.js";
import type { CallInit } from "./call.js";
import { type Problem, problemIn, rethrow } from "./failure.js";
import { type CallOptions, type ClientOptions, checkCallOptions } from "./options.js";
import { createPipeline } from "./pipeline.js";

/** What `.safe` resolves to. Check `ok` to narrow it. */
export type SafeResult<T> = { status: number; headers: Headers } & (
  | { ok: true; data: T; error: undefined; problem: undefined }
  | { ok: false; data: undefined; error: FetchError<unknown>; problem: Problem | undefined }
);

type Method = <T = unknown, R extends ResponseType = "json">(
  request: RequestInfo,
  options?: CallOptions<R>,
) => Promise<MappedResponseType<R, T>>;

/** An ofetch `$Fetch` that sends the session's token. */
export interface Client
  extends Method,
    Record<"get" | "post" | "put" | "patch" | "delete", Method> {
  /** Resolves to the whole response, with the parsed body in `_data`. */
  raw<T = unknown, R extends ResponseType = "json">(
    request: RequestInfo,
    options?: CallOptions<R>,
  ): Promise<FetchResponse<MappedResponseType<R, T>>>;
  /** Does not throw on an HTTP status. It still throws when no response came. */
  safe<T = unknown, R extends ResponseType = "json">(
    request: RequestInfo,
    options?: CallOptions<R>,
  ): Promise<SafeResult<MappedResponseType<R, T>>>;
  /** A standard `fetch` with auth, for ky, openapi-fetch or a GraphQL client. */
  native: Fetch;
  /** A client with other defaults. A new `baseURL` does not widen `origins`. */
  create(defaults: Partial<ClientOptions>, globalOptions?: CreateFetchOptions): Client;
}

/** ofetch would put one timeout on all attempts together. With this controller, it has no effect. */
class NoTimeout {
  abort(): void {}
}

/**
 * Creates an HTTP client that sends the session's token, renews it, and replays what met the expiry.
 *
 * @example
 * const api = createClient({ session, baseURL: "https://api.example.com" });
 * const me = await api<User>("/me");
 */
export function createClient(options: ClientOptions): Client {
  internalsOf(options?.session);
  // What is left is handed to ofetch, whose errors show it.
  const { session, origins, attach, isExpired, fetch, ...defaults } = options;
  checkFunction("isExpired", isExpired);
  checkFunction("fetch", fetch);
  checkCallOptions(defaults);
  const send = createPipeline(options);

  const $fetch = createFetch({
    defaults,
    AbortController: NoTimeout as unknown as typeof AbortController,
    fetch(input, init) {
      const sending = send(input, init as CallInit);
      // We have read this by now. ofetch reads it after a failure, and would retry on top of us.
      (init as CallInit).retry = false;
      return sending;
    },
  });

  // As in ofetch, `native` takes no request defaults, such as `baseURL` or `headers`.
  const ownDefaults = Object.fromEntries(
    Object.entries(defaults).filter(([name]) => /^(auth|when|idem|retry|use)/.test(name)),
  );

  const raw: Client["raw"] = (request, init) => $fetch.raw(request, init).catch(rethrow);
  const call: Method = (request, init) =>
    $fetch.raw(request, init).then((response) => response._data as never, rethrow);
  const method =
    (name: string): Method =>
    (request, init) =>
      call(request, { ...init, method: name });

  return Object.assign(call, {
    raw,
    get: method("GET"),
    post: method("POST"),
    put: method("PUT"),
    patch: method("PATCH"),
    delete: method("DELETE"),
    safe: (request, init) =>
      raw(request, { ...init, ignoreResponseError: false }).then(
        ({ status, headers, _data }) => ({ ok: true, status, headers, data: _data }),
        (error) => {
          if (!(error instanceof FetchError && error.response)) throw error;
          const { status, headers } = error.response;
          return { ok: false, status, headers, error, problem: problemIn(error) };
        },
      ) as never,
    async native(input, init) {
      const headers = new Headers(init?.headers ?? (input as Request).headers);
      return send(input, { native: true, ...ownDefaults, ...init, headers });
    },
    create: (overrides, globals) =>
      createClient({
        ...options,
        origins: originsOf(options),
        fetch: globals?.fetch ?? fetch,
        ...globals?.defaults,
        ...overrides,
      }),
  } satisfies Omit<Client, "">);
}
