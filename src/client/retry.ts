import type { FetchContext } from "ofetch";
import { TokenkeepError } from "../errors.js";
import { discard } from "../http/body.js";
import { retryAfter } from "../http/retry-after.js";
import { sleep } from "../wait.js";
import type { Send } from "./call.js";
import { mayRetry } from "./replay.js";

const RETRIED_STATUSES = [408, 425, 429, 500, 502, 503, 504];
const LONGEST_RETRY_AFTER = 60_000;
const FIRST_DELAY = 300;
const LONGEST_DELAY = 30_000;

function defaultDelay(retries: number): number {
  const jitter = 0.75 + Math.random() / 2;
  return Math.min(FIRST_DELAY * 2 ** retries, LONGEST_DELAY) * jitter;
}

export function withRetry(send: Send): Send {
  return async (call) => {
    const { init } = call;
    const { retry = 2, retryDelay, retryStatusCodes = RETRIED_STATUSES } = init;

    for (let retries = 0; ; retries++) {
      const left = Number(retry) - retries;
      let response: Response | undefined;
      let error: unknown;
      try {
        response = await send(call);
        call.response = response;
        const isRetried = retryStatusCodes.includes(response.status) && left > 0 && mayRetry(call);
        if (!isRetried) return response;
      } catch (thrown) {
        const isNetworkError = !(thrown instanceof TokenkeepError) && !init.signal?.aborted;
        if (!(isNetworkError && left > 0 && mayRetry(call))) throw thrown;
        error = thrown;
      }

      const asked = retryAfter(response?.headers);
      if (response && asked > LONGEST_RETRY_AFTER) return response;
      discard(response);
      // As in ofetch, `options.retry` is the number of retries left.
      const context = { request: call.url, options: { ...init, retry: left }, response, error };
      const delay =
        typeof retryDelay === "function"
          ? retryDelay(context as FetchContext)
          : (retryDelay ?? defaultDelay(retries));
      // Next.js answers a GET that it has seen in this render from memory, unless it has a signal.
      init.signal ??= new AbortController().signal;
      await sleep(Math.max(asked, delay), init.signal);
    }
  };
}
