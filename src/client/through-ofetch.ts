import {
  createFetch,
  createFetchError,
  type FetchContext,
  FetchError,
  type FetchResponse,
} from "ofetch";
import { withoutScheme } from "../replies/token-text.js";
import type { CallInit, NewCall } from "./call.js";
import { errorForCaller } from "./failure.js";
import type { CallOptions } from "./options.js";
import type { Pipeline } from "./pipeline.js";
import { markRejected } from "./rejection.js";

/** ofetch would put one timeout on all attempts together. With this controller, it has no effect. */
class NoTimeout {
  abort(): void {}
}

type Answered = FetchContext & { response: FetchResponse<unknown> };

/** ofetch takes any status below 400 for success, even one that `isExpired` knows to be none. */
async function failAsExpired(context: Answered): Promise<never> {
  for (const hook of [context.options.onResponseError ?? []].flat()) await hook(context);
  const error = createFetchError(context);
  error.message += " (the server rejected the token)";
  throw error;
}

/** ofetch lets a failure to read the body through as it is, where any other is a `FetchError`. */
function brokenBodyError({ request, options, response }: Answered, cause: unknown): FetchError {
  // Half a success is a network error. An error status stands without its body.
  const stands = response.status >= 400 ? response : undefined;
  return createFetchError({ request, options, response: stands, error: cause as Error });
}

/** Whether ofetch began to read the body, and got no data from it. */
function brokeOff(response: Response): boolean {
  return response.bodyUsed && !("_data" in response);
}

/** ofetch deletes keys from its options, which makes them slow to read and to spread. */
function copyOf(options: CallInit): CallInit {
  const copy: Record<string, unknown> = {};
  for (const name in options) copy[name] = options[name as keyof CallInit];
  return copy as CallInit;
}

/** Makes one call. ofetch prepares the request, runs the hooks and parses; `send` does the rest. */
export function throughOfetch<Result>(
  { send, defaults, begin }: { send: Pipeline; defaults: CallOptions; begin(): NewCall },
  input: RequestInfo,
  init: object | undefined,
  pick: (response: FetchResponse<unknown>) => Result,
): Promise<Result> {
  let call: NewCall;
  try {
    call = begin();
  } catch (thrown) {
    return Promise.reject(thrown);
  }
  let sent: FetchContext | undefined;
  let wasParserCalled = false;

  function fetch(request: RequestInfo, options: CallInit): Promise<Response> {
    sent = { request, options };
    const own = copyOf(options);
    // ofetch reads this after a failure, and would retry on top of us.
    options.retry = false;
    const { parseResponse } = own;
    if (parseResponse) {
      options.parseResponse = (text) => {
        wasParserCalled = true;
        return parseResponse(text);
      };
    }
    return send(call, request, own);
  }

  function succeed(response: FetchResponse<unknown>): Result | Promise<never> {
    if (!call.isExpired || !sent) return pick(response);
    if (sent.options.ignoreResponseError) return markRejected(pick(response));
    return failAsExpired({ ...sent, response }).catch(fail);
  }

  function fail(thrown: unknown): never {
    const { response, sentWith, newToken } = call;
    const tokens = [sentWith?.tokens?.access_token, newToken && withoutScheme(newToken)];
    if (thrown instanceof FetchError) {
      const error = errorForCaller(thrown, tokens);
      throw call.isExpired && thrown.response ? markRejected(error) : error;
    }
    // What the caller's own parser or hook throws reaches the caller as it is.
    if (!sent || !response || wasParserCalled || !brokeOff(response)) throw thrown;
    throw errorForCaller(brokenBodyError({ ...sent, response }, thrown), tokens);
  }

  // An instance for each call, since ofetch gives no other way to see how far a call has come.
  const $fetch = createFetch({
    defaults,
    fetch: fetch as typeof globalThis.fetch,
    AbortController: NoTimeout as unknown as typeof AbortController,
  });
  return $fetch.raw(input, init).then(succeed, fail);
}
