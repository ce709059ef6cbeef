import { isGetOrHead } from "./methods.js";

const REQUEST_OPTIONS = [
  "method",
  "headers",
  "signal",
  "credentials",
  "cache",
  "redirect",
  "integrity",
  "keepalive",
  "referrer",
  "referrerPolicy",
  "mode",
] as const;

/** In Node, a request's signal stops following the caller's once the request is collected. */
const signalOwners = /* @__PURE__ */ new WeakMap<AbortSignal, Request>();

/** A `Request` gives its body once, as a stream. One that was not a stream is read, for replays. */
async function bodyOf(request: Request): Promise<BodyInit | null> {
  if (request.body === null || isGetOrHead(request)) return null;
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
export async function unpack<Init extends RequestInit>(
  request: Request,
  init: Init,
): Promise<Init> {
  if (request.signal) signalOwners.set(request.signal, request);
  const options: Record<string, unknown> = { duplex: "half", ...(init as RequestInit) };
  for (const name of REQUEST_OPTIONS) options[name] ??= request[name];
  // A service worker is given such requests, but `fetch` does not take that mode as an option.
  if (options.mode === "navigate") options.mode = undefined;
  options.body ??= await bodyOf(request);
  return options as Init;
}
