import type { FetchOptions, ResponseType } from "ofetch";
import { check, checkChoice, checkFunction, checkNumber } from "../checks.js";
import type { Reply } from "../http/body.js";
import type { Fetch } from "../http/fetch.js";
import type { Session } from "../session/session.js";

/** Wraps the transport. It runs for each attempt, and should pass `init` on. */
export type Middleware = (next: Fetch) => Fetch;

/** Where the token goes in a request. */
export type Attach = { header: string; scheme?: string | undefined } | { query: string };

/** ofetch's options and tokenkeep's, for one call or as a client's defaults. */
export interface CallOptions<R extends ResponseType = ResponseType> extends FetchOptions<R> {
  /** `false` sends no token. `"optional"` sends one if somebody is logged in. Default `true`. */
  auth?: boolean | "optional";
  /** `"wait"` holds a call until someone logs in, in any tab or process. Default `"reject"`. */
  whenLoginRequired?: "reject" | "wait";
  /**
   * One `Idempotency-Key` for all attempts, which lets POST and PATCH retry.
   * A client's goes on those two only. Default: none.
   */
  idempotencyKey?: boolean | string;
  /** How many more attempts may follow the first. Default 2. */
  retry?: number | false;
  /** The wait between attempts. Default: exponential from 300 ms, with jitter. */
  retryDelay?: FetchOptions<R>["retryDelay"];
  /** Retried besides network errors. Default 408, 425, 429, 500, 502, 503 and 504. */
  retryStatusCodes?: number[];
  /** Milliseconds for each attempt, body included. Default: none. */
  timeout?: number;
  /** Middleware, outermost first. A call's own list replaces the client's. Default: none. */
  use?: readonly Middleware[];
}

/** Options of `createClient`. */
export interface ClientOptions extends CallOptions {
  /** The session whose token is sent. One session can serve many clients. */
  session: Session<never, unknown>;
  /** Where the token may go. Default: the origin of `baseURL`, else the page's. */
  origins?: readonly (string | URL)[];
  /** How the token is sent. Default `Authorization: Bearer`. */
  attach?: Attach;
  /** Whether a response means "token expired". Default: a 401 that a new token could fix, or a redirect to a login page. */
  isExpired?(reply: Reply): boolean;
  /** A response header that brings a new access token. Default: none. */
  tokenHeader?: string;
  /** The transport. Default: the global `fetch`. */
  fetch?: Fetch;
}

export function checkCallOptions(options: CallOptions): void {
  const { retry, retryDelay, retryStatusCodes, use } = options;
  checkNumber("timeout", options.timeout);
  checkNumber("retry", retry || undefined);
  if (typeof retryDelay !== "function") checkNumber("retryDelay", retryDelay);
  checkChoice("whenLoginRequired", options.whenLoginRequired, "reject", "wait");
  check(Array.isArray(retryStatusCodes ?? []), "retryStatusCodes", "an array");
  check(Array.isArray(use ?? []), "use", "an array");
  for (const middleware of use ?? []) checkFunction("use[]", middleware);
}
