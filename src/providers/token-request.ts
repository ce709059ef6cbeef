import type { Fetch } from "../http/fetch.js";
import type { Extras } from "./extras.js";
import type { Failure, RequestKind } from "./outcome.js";
import type { CookieSupport, Provider, ProviderContext } from "./provider.js";

/** A provider, and the way to its server. */
export interface Backend {
  provider: Provider;
  fetch: Fetch;
  /** It is not the global one. */
  hasOwnFetch: boolean;
  timeout: number;
  cookies: CookieSupport | undefined;
}

/** Another way to the server, for one try. */
export interface Transport {
  fetch: Fetch;
  /** When the reply came, if that was before it was asked for. */
  receivedAt(): number | undefined;
  /** The reply was a failure, so the next try must not be given the same one. */
  discard(): Promise<void>;
}

export interface Limits {
  /** When the time allowed began, on the monotonic clock. Default: now. */
  startedAt?: number | undefined;
  signal?: AbortSignal | undefined;
  /** The verdicts on which the request is sent again. Default: none. */
  retryOn?: readonly Failure["verdict"][] | undefined;
  openTransport?: (() => Transport) | undefined;
  /** Runs each try when its turn has come. Default: at once. */
  inTurn?: ((send: () => unknown, signal: AbortSignal) => Promise<unknown>) | undefined;
  /** Called when a request has been handed to `fetch`. */
  onSent?: (() => void) | undefined;
}

export interface TokenRequest extends Extras, Limits {
  kind: RequestKind;
  send(context: ProviderContext): unknown;
  secrets: unknown[];
}
