// Whether a response says that the token has expired.

import { mediaTypeOf, type Reply, readBody, TOO_LARGE } from "../http/body.js";
import { challengeErrors } from "../http/challenge.js";
import { cloneOf } from "../http/response.js";
import { parseURL } from "../http/url.js";
import { orUndefined } from "../or-undefined.js";
import { isAboutCsrf } from "../replies/blame.js";
import { isLoginPage } from "../replies/landing.js";
import { ignore, within } from "../wait.js";
import type { CallInit } from "./call.js";
import type { ClientOptions } from "./options.js";

/** A body that takes longer is a stream or a download, and says nothing about the token. */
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

export function isBeyondRenewal(errors: unknown[]): boolean {
  return errors.some((error) => BEYOND_RENEWAL.includes(error));
}

/** Whether this is a 401 that a new token could fix. The body is read only if it is needed. */
export async function isUnauthorized(
  { status, headers }: Pick<Reply, "status" | "headers">,
  bodyOf: () => unknown,
): Promise<boolean> {
  if (status !== 401) return false;
  const errors: unknown[] = challengeErrors(headers.get("www-authenticate"));
  // A browser hides that header from another origin, unless the server exposes it.
  if (!errors.length && JSON_TYPE.test(mediaTypeOf(headers))) {
    const body = await bodyOf();
    if (isAboutCsrf({ status, headers, body })) return false;
    errors.push(Object(body).error);
  }
  return !isBeyondRenewal(errors);
}

/** A call to the login page itself may well be redirected to it, as by a trailing slash. */
export function leadsToLogin(
  response: Response,
  asked: string,
  loginURL: string | URL | undefined,
): boolean {
  if (!response.redirected) return false;
  const login = loginURL && parseURL(loginURL);
  // `/events/login/42` may be data like any other.
  const isData = response.ok && mediaTypeOf(response.headers) !== "text/html";
  const isLogin = (url: URL | undefined) =>
    !!url &&
    ((!isData && isLoginPage(url)) ||
      (!!login && url.origin === login.origin && url.pathname === login.pathname));
  return isLogin(parseURL(response.url)) && !isLogin(parseURL(asked));
}

/** It is `undefined` if there is no `isExpired`, or if that throws. */
async function askOption(
  response: Response,
  init: CallInit,
  isExpired: ClientOptions["isExpired"],
) {
  if (!isExpired) return undefined;
  const { status, headers, url, redirected } = response;
  const body = isText(response, init) ? await peek(response, init) : undefined;
  // It may meet a reply that it was not written for, such as one with no body.
  return orUndefined(() => !!isExpired({ status, headers, body, url, redirected }));
}

/** The user's `isExpired` replaces the default rule, which is a 401 or a redirect to a login page. */
export async function saysExpired(
  response: Response,
  init: CallInit,
  isExpired: ClientOptions["isExpired"],
  isAtLogin: boolean,
): Promise<boolean> {
  return (
    (await askOption(response, init, isExpired)) ??
    (isAtLogin || isUnauthorized(response, () => peek(response, init)))
  );
}
