import {
  type CreateFetchOptions,
  FetchError,
  type FetchResponse,
  type MappedResponseType,
  type ResponseType,
} from "ofetch";
import { checkFunction, checkHeadersEarly } from "../checks.js";
import { checkGlobals } from "../http/globals.js";
import { beginCall } from "../session/access/call-context.js";
import { contextOf } from "../session/context.js";
import type { NewCall } from "./call.js";
import { type Problem, problemIn } from "./failure.js";
import { type CallOptions, type ClientOptions, checkCallOptions } from "./options.js";
import { scopeOf } from "./origins.js";
import { createPipeline } from "./pipeline.js";
import { throughOfetch } from "./through-ofetch.js";

/** What `.safe` resolves to. Check `ok` to narrow it. */
export type SafeResult<T> = { status: number; headers: Headers } & (
  | { ok: true; data: T; error: undefined; problem: undefined }
  | { ok: false; data: undefined; error: FetchError<unknown>; problem: Problem | undefined }
);

/** The standard options of `fetch`, and those of tokenkeep's that `.native` takes. */
export type NativeOptions = RequestInit &
  Pick<
    CallOptions,
    | "auth"
    | "whenLoginRequired"
    | "idempotencyKey"
    | "retry"
    | "retryDelay"
    | "retryStatusCodes"
    | "timeout"
    | "use"
  >;

export type ClientMethod = <T = unknown, R extends ResponseType = "json">(
  request: RequestInfo,
  options?: CallOptions<R>,
) => Promise<MappedResponseType<R, T>>;

/** An ofetch `$Fetch` that sends the session's token. */
export interface Client
  extends ClientMethod,
    Record<"get" | "post" | "put" | "patch" | "delete", ClientMethod> {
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
  native(input: string | URL | Request, init?: NativeOptions): Promise<Response>;
  /** A client with other defaults. A new `baseURL` does not widen `origins`. */
  create(defaults: Partial<ClientOptions>, globalOptions?: CreateFetchOptions): Client;
}

// biome-ignore format: a word list
/** As in ofetch, `native` takes no request defaults, such as `baseURL` or `headers`. */
const NATIVE_DEFAULTS = [
  "auth", "whenLoginRequired", "retry", "retryDelay", "retryStatusCodes", "use",
];

/** Stands for the page's own origin. */
const PAGE = "/";

const wholeOf = (response: FetchResponse<unknown>) => response;
const dataOf = (response: FetchResponse<unknown>) => response._data;

/**
 * Creates an HTTP client that sends the session's token, renews it, and replays what met the expiry.
 *
 * @example
 * const api = createClient({ session, baseURL: "https://api.example.com" });
 * const me = await api<User>("/me");
 */
export function createClient(options: ClientOptions): Client {
  const context = contextOf(options?.session);
  // What is left is handed to ofetch, whose errors show it.
  const { session, origins, attach, isExpired, fetch, idempotencyKey, tokenHeader, ...defaults } =
    options;
  checkFunction("isExpired", isExpired);
  checkFunction("fetch", fetch);
  if (tokenHeader !== undefined) checkHeadersEarly("tokenHeader", [[tokenHeader, ""]]);
  checkCallOptions(defaults);
  const send = createPipeline(options);
  let hasGlobals = false;

  function begin(): NewCall {
    if (!hasGlobals) checkGlobals(!fetch);
    hasGlobals = true;
    return beginCall(context);
  }

  const nativeDefaults = Object.fromEntries(
    Object.entries(defaults).filter(([name]) => NATIVE_DEFAULTS.includes(name)),
  );

  const base = { send, defaults, begin };
  const raw = ((request, init) => throughOfetch(base, request, init, wholeOf)) as Client["raw"];
  const call = ((request, init) => throughOfetch(base, request, init, dataOf)) as ClientMethod;
  const method =
    (name: string): ClientMethod =>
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
      const call = Object.assign(begin(), { isNative: true });
      const headers = new Headers(init?.headers ?? (input as Request).headers);
      return send(call, input, { ...nativeDefaults, ...init, headers });
    },
    create: (overrides, globals) =>
      createClient({
        ...options,
        fetch: globals?.fetch ?? fetch,
        ...globals?.defaults,
        ...overrides,
        // Last, so that an `undefined` cannot make way for the origin of a new `baseURL`.
        origins: overrides?.origins ??
          (globals?.defaults as Partial<ClientOptions> | undefined)?.origins ??
          scopeOf(options) ?? [PAGE],
      }),
  } satisfies Omit<Client, "">);
}
