import type { FetchContext } from "ofetch";
import { checkHeaders } from "../checks.js";
import { TokenkeepError } from "../errors.js";
import { discard, isStream } from "../http/body.js";
import { retryAfter } from "../http/retry-after.js";
import { randomId } from "../random-id.js";
import { sleep } from "../wait.js";
import type { CallInit, Send } from "./call.js";

const STATUS_CODES = [408, 425, 429, 500, 502, 503, 504];
const LONGEST_RETRY_AFTER = 60_000;
const KEY = "idempotency-key";

/** RFC 9110 §9.2.2: only an idempotent request may be repeated when its fate is unknown. */
function isRepeatable({ method = "GET", headers, body }: CallInit): boolean {
  return (/^(GET|HEAD|OPTIONS|PUT|DELETE)$/i.test(method) || !!headers.get(KEY)) && !isStream(body);
}

export function withRetry(send: Send): Send {
  return async (call) => {
    const { init } = call;
    const { retry = 2, retryDelay, retryStatusCodes = STATUS_CODES, idempotencyKey } = init;
    if (idempotencyKey && !init.headers.has(KEY)) {
      const key = idempotencyKey === true ? randomId() : idempotencyKey;
      checkHeaders("idempotencyKey", { [KEY]: key });
      init.headers.set(KEY, key);
    }

    for (let retries = 0; ; retries++) {
      const mayRetry = () => retries < Number(retry) && isRepeatable(init);
      let response: Response | undefined;
      let error: unknown;
      try {
        response = await send(call);
        if (!retryStatusCodes.includes(response.status) || !mayRetry()) return response;
      } catch (thrown) {
        if (thrown instanceof TokenkeepError || init.signal?.aborted || !mayRetry()) throw thrown;
        error = thrown;
      }

      const asked = retryAfter(response?.headers);
      if (response && asked > LONGEST_RETRY_AFTER) return response;
      discard(response);
      // As in ofetch, `options.retry` is the number of retries left.
      const options = { ...init, retry: Number(retry) - retries };
      const delay =
        typeof retryDelay === "function"
          ? retryDelay({ request: call.url, options, response, error } as FetchContext)
          : (retryDelay ?? Math.min(300 * 2 ** retries, 30_000) * (0.75 + Math.random() / 2));
      await sleep(Math.max(asked, delay), init.signal);
    }
  };
}
