import type { Hop } from "../http/hop.js";
import type { Extras } from "../providers/extras.js";
import type { State } from "../record/state.js";
import type { Ticket } from "../session/internals.js";
import type { CallOptions } from "./options.js";

/** Standard request options, with tokenkeep's beside them. `fetch` ignores what it does not know. */
export type CallInit = Omit<CallOptions, "body" | "headers"> & {
  body?: BodyInit | null;
  headers: Headers;
};

/** What became of the last attempt of a call, for the layers above. */
export interface Findings {
  /** The state whose token went out. */
  sentWith?: State;
  /** Its cookies and CSRF token, as its responses have left them. */
  extras?: Extras | undefined;
  /** What came in `tokenHeader`, which no error may show. */
  newToken?: string | undefined;
  response?: Response;
  /** The server turned the token down, whatever the status. */
  isExpired?: boolean;
}

/** One call, through all its attempts. Its URL and headers never hold the token. */
export interface Call {
  readonly ticket: Ticket;
  readonly url: string;
  readonly init: CallInit;
  /** The response goes to the caller unread, and not through ofetch. */
  readonly isNative: boolean;
  readonly findings: Findings;
  /** The redirects of the last attempt, also if it then failed. */
  hops: Hop[];
  wasReplayed: boolean;
}

export type Send = (call: Call) => Promise<Response>;
