import type { Fetch } from "../../http/fetch.js";
import type { Failure, RequestKind } from "../../providers/outcome.js";
import type { ProviderContext } from "../../providers/provider.js";
import type { Extras } from "../../providers/traits.js";

/** The courier's way to the server, for one try. */
export interface Transport {
  fetch: Fetch;
  /** When the first of this try's replies reached the worker. A cached one may be hours old. */
  receivedAt(): number | undefined;
  /** Removes a failed reply from the cache, so that the next try asks the server again. */
  discard(): Promise<void>;
}

export interface Limits {
  /** When the session's `timeout` began to count, on the monotonic clock. Default: now. */
  startedAt?: number | undefined;
  signal?: AbortSignal | undefined;
  /** The verdicts on which the request is sent again. Default: none. */
  retryOn?: readonly Failure["verdict"][] | undefined;
  openTransport?: (() => Transport) | undefined;
  /** Runs each try when its turn has come. Default: at once. */
  enqueue?: ((send: () => unknown, signal: AbortSignal) => Promise<unknown>) | undefined;
  /** Called when a request has been handed to `fetch`. */
  onSent?: (() => void) | undefined;
}

export interface TokenRequest extends Extras, Limits {
  kind: RequestKind;
  send(context: ProviderContext): unknown;
  /** Values that no message may repeat. */
  secrets: unknown[];
}
