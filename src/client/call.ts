import type { Hop } from "../http/hop.js";
import type { Extras } from "../providers/traits.js";
import type { CallOptions } from "./options.js";
import type { ReplayableCall } from "./replay-loop.js";

/** Standard request options, with tokenkeep's beside them. `fetch` ignores what it does not know. */
export type CallInit = Omit<CallOptions, "body" | "headers"> & {
  body?: BodyInit | null;
  headers: Headers;
};

/** A call's context, with what the client adds to it. Its URL and headers never hold the token. */
export interface Call extends ReplayableCall {
  url: string;
  init: CallInit;
  /** The response goes to the caller unread, and not through ofetch. */
  isNative?: boolean;

  // The other fields are about the last attempt.
  /** Its redirects, also if it then failed. */
  hops: Hop[];
  /** Its cookies and CSRF token as they were sent, and as its responses have left them. */
  sentExtras?: Extras | undefined;
  extras?: Extras | undefined;
  /** What came in `tokenHeader`, which no error may show. */
  newToken?: string | undefined;
  response?: Response;
}

/** A call that has been made, but whose request ofetch has not prepared yet. */
export type NewCall = Omit<Call, "url" | "init" | "hops">;

export type Send = (call: Call) => Promise<Response>;
