import { check, checkHeaders } from "../checks.js";
import { messageOf } from "../errors.js";
import { rebuild } from "../http/body.js";
import type { Fetch } from "../http/fetch.js";
import { fetchWithinOrigin } from "../http/redirects.js";
import { parseURL } from "../http/url.js";
import type { State } from "../record/state.js";
import type { Internals } from "../session/internals.js";
import type { Call, CallInit } from "./call.js";
import type { Attach } from "./options.js";

export interface Attacher {
  /** The header that a caller may have set, and that is then left alone. */
  header: string;
  /** Puts the token into a copy of a request, in place of any earlier one. */
  sign(url: string, init: CallInit, token: string | undefined): [string, CallInit];
  /** Sends one request with the state's token. */
  send(next: Fetch, call: Call, state: State, freshen?: CallInit["freshen"]): Promise<Response>;
}

/** A response knows its URL, a `FetchError` shows its response, and a network error may quote it. */
async function hideQuery(sending: Promise<Response>, name: string): Promise<Response> {
  const hide = (text: string) =>
    text.replace(/([?&])([^=&\s]+)=[^&\s]*/g, (pair, start, key) =>
      key === encodeURIComponent(name) ? `${start}${key}=***` : pair,
    );
  try {
    const response = await sending;
    return response.status ? rebuild(response, response.body, hide(response.url)) : response;
  } catch (thrown) {
    const masked = hide(messageOf(thrown));
    throw masked === messageOf(thrown) ? thrown : new TypeError(masked);
  }
}

/** A loop, because a spread is slow on ofetch's options: it has deleted keys from them. */
function copyOf(init: CallInit): CallInit {
  const copy: Record<string, unknown> = {};
  for (const name in init) copy[name] = init[name as keyof CallInit];
  copy.headers = new Headers(init.headers);
  return copy as CallInit;
}

export function createAttacher(
  attach: Attach | undefined,
  { cookies, provider }: Internals,
): Attacher {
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

  const sign: Attacher["sign"] = (url, original, token) => {
    const init = copyOf(original);
    if (provider.cookie === "session" && init.credentials !== "omit") init.credentials = "include";
    if (token && !query) init.headers.set(header, prefix + token);
    if (!token || !query) return [url, init];
    // By hand, because `searchParams` would encode the rest of the query anew.
    const target = parseURL(url) as URL;
    const key = `${encodeURIComponent(query)}=`;
    const others = target.search
      .slice(1)
      .split("&")
      .filter((pair) => pair && !pair.startsWith(key));
    target.search = [...others, key + encodeURIComponent(token)].join("&");
    return [target.href, init];
  };

  const send: Attacher["send"] = (next, call, state, freshen) => {
    const [url, init] = sign(call.url, call.init, state.tokens?.access_token);
    const withCookies = cookies?.wrap(next, { cookies: state.cookies }) ?? next;
    if (freshen) init.freshen = freshen;
    if (query) return hideQuery(withCookies(url, init), query);
    // `fetch` itself drops `Authorization` on a redirect to another origin, but no other header.
    if (isStandard && !cookies) return next(url, init);
    return fetchWithinOrigin(withCookies, url, init, (elsewhere, redirected) =>
      next(elsewhere, { ...redirected, headers: call.init.headers }),
    ).then((response) => {
      const isHidden = response.type === "opaqueredirect" && init.redirect !== "manual";
      check(!isHidden, "attach", "`Authorization` for a browser to follow this redirect safely");
      return response;
    });
  };

  return { header, sign, send };
}
