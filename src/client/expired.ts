// Whether a response says that the token has expired.
import { mediaTypeOf, readBody, TOO_LARGE } from "../http/body.js";
import { challengeErrors } from "../http/challenge.js";
import { cloneOf } from "../http/response.js";
import { ignore, within } from "../wait.js";
import type { CallInit } from "./call.js";
import type { ClientOptions } from "./options.js";

/** A body that takes longer is a stream or a download, and not a word about the token. */
const BODY_WAIT = 2000;

/** Errors of a 401 that a renewed token would meet again. */
const BEYOND_RENEWAL: unknown[] = [
  "insufficient_scope", // RFC 6750 §3.1
  "insufficient_user_authentication", // RFC 9470 §3
  "insufficient_claims", // A claims challenge, which asks for a new sign-in too
];

const JSON_TYPE = /^(application|text)\/(.+\+)?json$/;
const XML_TYPE = /^(application|text)\/(.+\+)?xml$/;
const OTHER_TEXT_TYPES = ["", "text/plain", "text/html"];
const UNPARSED_RESPONSE_TYPES: unknown[] = ["stream", "blob", "arrayBuffer"];

function isText({ headers }: Response, { responseType }: CallInit): boolean {
  if (UNPARSED_RESPONSE_TYPES.includes(responseType)) return false;
  if (headers.get("content-disposition")?.toLowerCase().includes("attachment")) return false;
  const type = mediaTypeOf(headers);
  return JSON_TYPE.test(type) || XML_TYPE.test(type) || OTHER_TEXT_TYPES.includes(type);
}

/** The parsed body, if it is short and comes soon. The caller can still read it. */
async function peek(response: Response, init: CallInit): Promise<unknown> {
  const read = (signal: AbortSignal) => readBody(cloneOf(response), signal);
  const body = await within(BODY_WAIT, read, init.signal).catch(ignore);
  return body === TOO_LARGE ? undefined : body;
}

async function isExpiredByDefault(response: Response, init: CallInit): Promise<boolean> {
  if (response.status !== 401) return false;
  const errors: unknown[] = challengeErrors(response.headers);
  // A browser hides that header from another origin, unless the server exposes it.
  if (!errors.length && JSON_TYPE.test(mediaTypeOf(response.headers))) {
    errors.push(Object(await peek(response, init)).error);
  }
  return !errors.some((error) => BEYOND_RENEWAL.includes(error));
}

export async function saysExpired(
  response: Response,
  init: CallInit,
  isExpired: ClientOptions["isExpired"],
): Promise<boolean> {
  if (!isExpired) return isExpiredByDefault(response, init);
  const { status, headers } = response;
  const body = isText(response, init) ? await peek(response, init) : undefined;
  try {
    return isExpired({ status, headers, body });
  } catch {
    // It has met a reply that it was not written for, such as one with no body.
    return isExpiredByDefault(response, init);
  }
}
