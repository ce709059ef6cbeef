// Keeps the token from other origins, and finds out which redirects a request has followed. Each of
// axios's adapters needs its own way.
import type { AxiosResponse, InternalAxiosRequestConfig as Config } from "axios";
import { checkRedirectIsVisible } from "../client/attach.js";
import { maskToken } from "../client/echo.js";
import { type Fetch, globalFetch } from "../http/fetch.js";
import { crossesOrigin, type Hop } from "../http/hop.js";
import { followRedirects } from "../http/redirects.js";
import { pageURL, parseURL, targetOf } from "../http/url.js";
import { orUndefined } from "../or-undefined.js";
import type { Adapter } from "./adapter.js";
import type { Setup } from "./call.js";
import { copyOf, keysFor } from "./signer.js";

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

/** axios keeps an adapter for each `fetch` that it has seen, so a request's own part goes in its options. */
type WatchedInit = RequestInit & { tokenkeep?: WatchedFetch };
type WatchedFetch = (
  send: Fetch,
  input: Parameters<Fetch>[0],
  init: RequestInit,
) => Promise<Response>;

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

const watchableFetches = /* @__PURE__ */ new WeakMap<Fetch, Fetch>();

function watchable(send: Fetch): Fetch {
  const known = watchableFetches.get(send);
  if (known) return known;
  const fetch: Fetch = (input, { tokenkeep: watch, ...init }: WatchedInit = {}) =>
    watch ? watch(send, input, init) : send(input, init);
  watchableFetches.set(send, fetch);
  return fetch;
}

/** For the fetch adapter, which takes `env.fetch` from axios 1.12. */
function watchFetch(
  { signer, isOurs }: Setup,
  signed: Config,
  token: string,
  redirects: Redirects,
): void {
  const secretHeader = token && signer.hasCustomHeader ? signer.header : undefined;
  // A browser shows no redirect, and only the server can put a token from the query into one.
  const followsEachHop = secretHeader || (token && !signer.header && !pageURL());
  const options: WatchedInit = copyOf(signed.fetchOptions ?? {});
  const { redirect = "follow" } = options;

  const watch: WatchedFetch = async (send, input, init) => {
    const onHop = (hop: Hop) => noteHop(redirects, hop);
    const relocate = ({ href }: URL) => (isOurs.url(href) ? href : maskToken(href, token));
    // `maxRedirects: 0` has made it "manual".
    const mode = init.redirect === "manual" ? "manual" : redirect;
    const response = await (followsEachHop
      ? followRedirects(send, input, { ...init, redirect: mode }, { secretHeader, onHop, relocate })
      : send(input, init));
    checkRedirectIsVisible(response, mode);
    if (response.redirected && !redirects.hops.length) {
      onHop({ from: targetOf(input), to: targetOf(response.url) });
    }
    return response;
  };

  options.tokenkeep = watch;
  // An earlier version uses its own `fetch`, and that must not follow a redirect with the token.
  if (followsEachHop && redirect === "follow") options.redirect = "error";
  signed.fetchOptions = options;
  signed.env = copyOf(signed.env ?? {});
  signed.env.fetch = watchable((signed.env.fetch as Fetch | undefined) ?? globalFetch) as never;
}

/** Changes `signed`, so that the result is filled in while the request is made. */
export function watchRedirects(
  setup: Setup,
  { mayUseFetch }: Adapter,
  signed: Config,
  token: string,
): Redirects {
  const redirects: Redirects = { hops: [], hasLostToken: false };
  watchHttp(setup, signed, token, redirects);
  if (mayUseFetch) watchFetch(setup, signed, token, redirects);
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
