// What passes between a page and its worker. An app may serve an old copy of the worker, so
// fields can be added here, but none can change.

/** A request that is to be sent once, however often it is handed in. */
export interface Parcel {
  tag: typeof TAG;
  /** New each time that a page hands in a request. */
  id: string;
  /** Requests with the same key and step are the same request. */
  key: string;
  step: string;
  /** The Web Lock that it is sent under. */
  lock: string;
  /** Whether a successful reply is kept for whoever asks next. */
  parks: boolean;
  /** A parked reply from before this is of no use, in Unix milliseconds. */
  freshFrom: number;
  /** From when until when its sender had the right to send it, in Unix milliseconds. */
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

export const TAG = "tokenkeep:courier";
