import { messageOf } from "../errors.js";
import { rebuild } from "../http/body.js";
import type { Fetch } from "../http/fetch.js";
import { fetchWithinOrigin } from "../http/redirects.js";
import { parseURL } from "../http/url.js";
import { mask } from "../mask.js";
import { check, checkHeaders } from "../options.js";
import type { Realm } from "../session/realm.js";
import type { State } from "../session/state.js";
import type { Call, CallInit } from "./call.js";
import type { Attach } from "./options.js";

/** Sends one request with the state's token, on a copy of the call. */
export type Attacher = (next: Fetch, call: Call, state: State) => Promise<Response>;

async function sendInQuery(next: Fetch, url: string, init: CallInit, name: string, token: string) {
  const target = parseURL(url) as URL;
  target.search += `${target.search && "&"}${new URLSearchParams({ [name]: token })}`;
  try {
    const response = await next(target.href, init);
    // A response knows its URL, and a `FetchError` shows its response.
    return response.status
      ? rebuild(response, response.body, mask(response.url, [token]))
      : response;
  } catch (thrown) {
    const masked = mask(messageOf(thrown), [token]);
    throw masked === messageOf(thrown) ? thrown : new TypeError(masked);
  }
}

export function createAttacher(attach: Attach | undefined, { cookies, provider }: Realm): Attacher {
  const {
    query,
    header = "authorization",
    scheme: given,
  } = (attach ?? {}) as Record<string, string>;
  check(!attach || !query === "header" in Object(attach), "attach", "{ header } or { query }");
  checkHeaders("attach", [[header, given ?? ""]]);
  const isStandard = header.toLowerCase() === "authorization";
  const scheme = given ?? (isStandard ? "Bearer" : "");
  const prefix = scheme && `${scheme} `;

  return (next, call, state) => {
    const token = state.tokens?.access_token;
    const init = { ...call.init, headers: new Headers(call.init.headers) };
    const send = cookies?.wrap(next, { cookies: state.cookies }) ?? next;
    if (provider.cookie === "session" && init.credentials !== "omit") init.credentials = "include";
    if (token && query) return sendInQuery(send, call.url, init, query, token);
    if (token) init.headers.set(header, prefix + token);
    // `fetch` itself drops `Authorization` on a redirect to another origin, but no other header.
    if (isStandard && !cookies) return next(call.url, init);
    return fetchWithinOrigin(send, call.url, init, (url, redirected) =>
      next(url, { ...redirected, headers: call.init.headers }),
    ).then((response) => {
      const isHidden = response.type === "opaqueredirect" && init.redirect !== "manual";
      check(!isHidden, "attach", "`Authorization` for a browser to follow this redirect safely");
      return response;
    });
  };
}
