// What passes between a page and its worker. An app may serve the worker of another release, so
// fields can be added here, but none can change.
import type { COURIER_TAG } from "../session/refresh/courier.js";

/** A request that is to be sent once, however often it is posted. Instants are in Unix milliseconds. */
export interface Message {
  tag: typeof COURIER_TAG;
  /** New each time that a page posts a request. */
  id: string;
  /** Messages with the same key and step are the same request. */
  key: string;
  step: string;
  /** The name of the storage whose tokens the request renews. */
  owner: string | undefined;
  /** The Web Lock that the request is sent under. */
  lock: string;
  /** Whether a successful reply is cached for whoever asks next. */
  parks: boolean;
  /** A cached reply from before this is of no use. */
  freshFrom: number;
  /** When the page's lease began and ends. */
  since: number;
  until: number;
  url: string;
  init: RequestInit;
}

export interface PlainResponse {
  status: number;
  headers: [string, string][];
  body: ArrayBuffer;
  url: string;
  redirected: boolean;
  /** When it came, in Unix milliseconds. */
  at: number;
}

export type Result = { response: PlainResponse } | { error: string };

/** The worker answers `received` at once. With `unable`, it has sent nothing and never will. */
export type Answer = "received" | { unable: string } | Result;
