import { readBody, TOO_LARGE } from "../http/body.js";
import { ignore, within } from "../wait.js";
import type { Call } from "./call.js";
import type { ClientOptions } from "./options.js";

/** A body that takes longer is a stream or a download, and not a word about the token. */
const BODY_WAIT = 2000;

/** RFC 6750 §3.1: a new token would lack the same scope. */
export function isUnauthorized({ status, headers }: Response): boolean {
  return status === 401 && !/insufficient_scope/.test(headers.get("www-authenticate") ?? "");
}

/** Asks the user's `isExpired`, with a copy of the body if that is a short text. */
export async function askIsExpired(
  isExpired: NonNullable<ClientOptions["isExpired"]>,
  response: Response,
  { init }: Call,
): Promise<boolean> {
  const { status, headers } = response;
  const isText =
    /^$|^text\/(plain|html|xml|json)|^application\/(.*\+)?(json|xml)(;|$)/i.test(
      headers.get("content-type") ?? "",
    ) &&
    !/attachment/i.test(headers.get("content-disposition") ?? "") &&
    !/stream|blob|array/.test(init.responseType ?? "");
  const read = (signal: AbortSignal) => readBody(response.clone(), signal);
  const body = isText ? await within(BODY_WAIT, read, init.signal).catch(ignore) : undefined;
  try {
    return isExpired({ status, headers, body: body === TOO_LARGE ? undefined : body });
  } catch {
    // It has met a reply that it was not written for, such as one with no body.
    return isUnauthorized(response);
  }
}
