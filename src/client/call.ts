import type { Ticket } from "../session/internals.js";
import type { CallOptions } from "./options.js";

/** Standard request options, with tokenkeep's beside them. `fetch` ignores what it does not know. */
export type CallInit = Omit<CallOptions, "body" | "headers"> & {
  body?: BodyInit | null;
  headers: Headers;
  /** The response goes to the caller unread, and not through ofetch. */
  native?: boolean;
  /** Called below the middleware, which may have queued the attempt until its token expired. */
  freshen?(url: string, init: CallInit): Promise<[string, CallInit]>;
  /** Keeps a `Request` alive: in Node its signal stops following the caller's once it is freed. */
  request?: Request;
};

/** One call, through all its attempts. Its URL and headers never hold the token. */
export interface Call {
  ticket: Ticket;
  url: string;
  init: CallInit;
  replayed?: boolean;
}

export type Send = (call: Call) => Promise<Response>;

const REQUEST_OPTIONS =
  "method signal credentials cache redirect integrity keepalive referrer referrerPolicy mode";

/** A `Request` gives its body once, as a stream. One that was not a stream is read, for replays. */
async function bodyOf(request: Request): Promise<BodyInit | null> {
  if (request.body === null || /^(GET|HEAD)$/.test(request.method)) return null;
  let copy: Request;
  try {
    // The only way to tell them apart: the Fetch standard allows no stream in "no-cors" mode.
    copy = new Request(request, { method: "POST", mode: "no-cors" });
  } catch {
    return request.body;
  }
  return copy.blob();
}

/** Turns a `Request` into plain options, which can be sent again. Those in `init` win. */
export async function unpack(request: Request, init: CallInit): Promise<CallInit> {
  const options: Record<string, unknown> = { duplex: "half", ...init, request };
  for (const name of REQUEST_OPTIONS.split(" ")) options[name] ??= request[name as keyof Request];
  if (options.mode === "navigate") options.mode = undefined;
  options.body ??= await bodyOf(request);
  return options as CallInit;
}
