import type { Hop } from "../http/hop.js";
import type { Extras } from "../providers/traits.js";
import type { CallContext } from "../session/access/call-context.js";
import type { CallOptions } from "./options.js";

/** Standard request options, with tokenkeep's beside them. `fetch` ignores what it does not know. */
export type CallInit = Omit<CallOptions, "body" | "headers"> & {
  body?: BodyInit | null;
  headers: Headers;
};

/** A call's context, with what the client adds to it. Its URL and headers never hold the token. */
export interface Call extends CallContext {
  url: string;
  init: CallInit;
  /** The response goes to the caller unread, and not through ofetch. */
  isNative?: boolean;
  wasReplayed?: boolean;

  // The other fields are about the last attempt.
  /** Its redirects, also if it then failed. */
  hops: Hop[];
  /** The state whose token it sent. */
  sentWith?: CallContext["owner"];
  /** Its cookies and CSRF token, as its responses have left them. */
  extras?: Extras | undefined;
  /** What came in `tokenHeader`, which no error may show. */
  newToken?: string | undefined;
  response?: Response;
  /** The server rejected the token, whatever the status. */
  isExpired?: boolean;
}

/** A call that has been made, but whose request ofetch has not prepared yet. */
export type NewCall = Omit<Call, "url" | "init" | "hops">;

export type Send = (call: Call) => Promise<Response>;
