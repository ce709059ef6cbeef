// Keeps the token from other origins, and finds out which redirects a request has followed. Each of
// axios's adapters needs its own way.
import type { AxiosResponse, InternalAxiosRequestConfig as Config } from "axios";
import { check } from "../checks.js";
import { maskToken } from "../client/echo.js";
import { type Fetch, globalFetch } from "../http/fetch.js";
import { crossesOrigin, type Hop } from "../http/hop.js";
import { followRedirects } from "../http/redirects.js";
import { parseURL, targetOf } from "../http/url.js";
import { orUndefined } from "../or-undefined.js";
import type { Setup } from "./call.js";
import { keysFor } from "./signer.js";

export interface Redirects {
  hops: Hop[];
  /** The token did not reach the server that answered, which therefore cannot have rejected it. */
  hasLostToken: boolean;
}

/** What `beforeRedirect` is given, and may change: the options of the next `http.request`. */
interface NextRequest {
  href?: string;
  path?: string;
  headers?: Record<string, unknown>;
}

/** It travels in `fetchOptions`, since axios keeps an adapter for each `fetch` that it has seen. */
interface FetchWatch {
  redirects: Redirects;
  secretHeader: string | undefined;
  redirect: RequestRedirect | undefined;
}

type WatchedInit = RequestInit & { tokenkeep?: FetchWatch };

function noteHop(redirects: Redirects, hop: Hop): void {
  redirects.hops.push(hop);
  redirects.hasLostToken ||= crossesOrigin(hop);
}

/** For the http adapter. On its own it would send `Authorization` on to a subdomain. */
function watchHttp(setup: Setup, signed: Config, token: string, redirects: Redirects): void {
  const { http, signer, isOurs } = setup;
  const own = signed.beforeRedirect;
  signed.beforeRedirect = (options, details, ...rest) => {
    own?.(options, details, ...rest);
    const next: NextRequest = options;
    const from = redirects.hops.at(-1)?.to ?? parseURL(http.getUri(signed));
    const to = parseURL(next.href ?? "");
    // Early versions of axios pass no details.
    const hop = { from, to, ...(details?.statusCode && { status: details.statusCode }) };
    redirects.hops.push(hop);
    const { headers = {}, path = "" } = next;
    const tokenKeys = signer.header ? keysFor(headers, signer.header) : [];
    const isAllowed = !!to && !!from && (!crossesOrigin(hop) || isOurs.url(to.href));
    if (!isAllowed) {
      for (const key of tokenKeys) delete headers[key];
      next.path = maskToken(path, token);
    }
    redirects.hasLostToken ||= !isAllowed || (!!signer.header && !!token && !tokenKeys.length);
  };
}

async function fetchWatched(send: Fetch, input: Parameters<Fetch>[0], given: WatchedInit = {}) {
  const { tokenkeep: watch, ...init } = given;
  if (!watch) return send(input, init);
  const { redirects, secretHeader, redirect = "follow" } = watch;
  const onHop = (hop: Hop) => noteHop(redirects, hop);
  // `maxRedirects: 0` has made it "manual".
  const mode = init.redirect === "manual" ? "manual" : redirect;
  const response = await (secretHeader
    ? followRedirects(send, input, { ...init, redirect: mode }, { secretHeader, onHop })
    : send(input, init));
  const isHidden = response.type === "opaqueredirect" && mode !== "manual";
  check(!isHidden, "attach", "`Authorization` for a browser to follow this redirect safely");
  if (response.redirected && !redirects.hops.length) {
    onHop({ from: targetOf(input), to: targetOf(response.url) });
  }
  return response;
}

const watchedFetches = /* @__PURE__ */ new WeakMap<Fetch, Fetch>();

/** For the fetch adapter, which takes `env.fetch` from axios 1.12. */
function watchFetch({ signer }: Setup, signed: Config, redirects: Redirects): void {
  const send = (signed.env?.fetch as Fetch | undefined) ?? globalFetch;
  const fetch = watchedFetches.get(send) ?? ((input, init) => fetchWatched(send, input, init));
  watchedFetches.set(send, fetch);
  const secretHeader = signer.hasCustomHeader ? signer.header : undefined;
  const { redirect } = signed.fetchOptions ?? {};
  const watch: FetchWatch = { redirects, secretHeader, redirect };
  signed.env = { ...signed.env, fetch: fetch as never };
  signed.fetchOptions = { ...signed.fetchOptions, tokenkeep: watch };
  // An earlier version uses its own `fetch`, and that must not follow a redirect with this header.
  if (secretHeader && redirect !== "manual") signed.fetchOptions.redirect = "error";
}

/** Changes `signed`, so that the result is filled in while the request is made. */
export function watchRedirects(setup: Setup, signed: Config, token: string): Redirects {
  const redirects: Redirects = { hops: [], hasLostToken: false };
  watchHttp(setup, signed, token, redirects);
  watchFetch(setup, signed, redirects);
  return redirects;
}

/** A platform may escape a URL differently from axios. */
function spellingOf(url: URL | undefined): string | undefined {
  const text = url && url.origin + url.pathname + url.search.replaceAll("+", " ");
  return orUndefined(() => text && decodeURIComponent(text)) ?? text;
}

/** For the XHR adapter, which shows only where a request has ended. */
export function noteXhrRedirect(
  { http }: Setup,
  signed: Config,
  { request }: AxiosResponse,
  redirects: Redirects,
): void {
  // A mock has a `responseURL` too, but it leaves out the base URL.
  if (!request?.responseURL || !("readyState" in request)) return;
  const [from, to] = [parseURL(http.getUri(signed)), parseURL(request.responseURL)];
  if (spellingOf(from) !== spellingOf(to)) noteHop(redirects, { from, to });
}
