// What a request of the app under test is for. No I/O.
import type { Request } from "@playwright/test";
import { wordsOf } from "../replies/words.js";

/** A page's request, or one of `page.request`. */
export type Outgoing = Pick<
  Request,
  "url" | "method" | "headers" | "postData" | "postDataBuffer" | "isNavigationRequest"
>;

/** Where the app renews and logs out. A URL's query is part of the route. */
export interface AppRoutes {
  refreshURL: URL | undefined;
  /** With no method, any counts. */
  logout: { url: URL; method?: string | undefined } | undefined;
  /** Where a path that is named like a logout counts as one. */
  logoutOrigins: string[];
}

/** The shared login that a context has. */
export interface ContextLogin {
  placeholder: string;
  accessTokens: Set<string>;
  /** The provider's login is in a cookie, so a request may show no token at all. */
  isInCookie: boolean;
  /** The app's own script may have put the tokens into cookies. */
  mayBeInCookie: boolean;
  /** A plain link may be the app's logout. */
  logsOutByLink: boolean;
  /** A test has expired the access token, and the app can learn that only from a 401. */
  isExpired: boolean;
}

export type Purpose =
  | "refresh"
  | "logout"
  /** A call with the access token that a test has expired. */
  | "expired"
  /** It would take the placeholder to the server, by a route that the options do not name. */
  | "stray"
  | "other";

type RouteName = "refresh" | "logout" | undefined;

/** Not `sign-off`, which is what is done to a timesheet. */
const LOGOUT_PATH = /((log|sign)[-_]?out|log[-_]?off)\/?$/i;
const REVOCATION_PATH = /revo(ke|cation)\/?$/i;
/** `/users/7/logout` and `/keys/<uuid>/revoke` are about something else than this login. */
const ID_IN_PATH = /s\/(\d+|[\da-f-]{24,})\/[^/]+\/?$/i;
/** One URL for all of an API, where the body says what is wanted. */
const GRAPHQL_PATH = /\/(graphql|gql)\/?$/i;
/** The first field, after any alias. In JSON, a line end is spelt with a backslash. */
const MUTATION = /\bmutation\b[^{]*\{(?:\s|\\[nrt])*(?:\w+\s*:\s*)?(?<name>\w+)/;
const LOGOUT_WORDS = /\b(log|sign) ?out\b/;
const REFRESH_WORDS =
  /^(refresh|renew)$|\b(refresh|renew) (token|access|auth|session|jwt)|\btoken refresh\b/;
/** The browser fills these in, whatever the request is for. */
const AMBIENT_HEADERS = ["cookie", "referer"];

const hasPathOf = (url: URL, target: URL | undefined) =>
  url.origin === target?.origin && url.pathname === target.pathname;

const isAt = (url: URL, target: URL | undefined) =>
  hasPathOf(url, target) &&
  [...(target?.searchParams ?? [])].every(([name, value]) => url.searchParams.get(name) === value);

/** Whether the app has put one of these tokens into the request. */
export function shows(request: Outgoing, tokens: Iterable<string>): boolean {
  const headers = Object.entries(request.headers()).filter(
    ([name]) => !AMBIENT_HEADERS.includes(name),
  );
  const head = `${request.url()} ${headers.join(" ")}`;
  const body = request.postDataBuffer();
  return [...tokens]
    .flatMap((token) => [token, encodeURIComponent(token)])
    .some((token) => head.includes(token) || body?.includes(token));
}

function operationOf(
  request: Outgoing,
  url: URL,
  routes: AppRoutes,
  showsPlaceholder: boolean,
): RouteName {
  const name = wordsOf(MUTATION.exec(request.postData() ?? "")?.groups?.name ?? "").join(" ");
  const isOurs = routes.logoutOrigins.includes(url.origin) || isAt(url, routes.logout?.url);
  if (isOurs && LOGOUT_WORDS.test(name)) return "logout";
  const isRefresh = showsPlaceholder || REFRESH_WORDS.test(name);
  return isRefresh && isAt(url, routes.refreshURL) ? "refresh" : undefined;
}

function routeOf(
  request: Outgoing,
  url: URL,
  routes: AppRoutes,
  showsPlaceholder: boolean,
): RouteName {
  if (GRAPHQL_PATH.test(url.pathname)) return operationOf(request, url, routes, showsPlaceholder);
  const { refreshURL, logout, logoutOrigins } = routes;
  const isAtLogout = isAt(url, logout?.url);
  // One URL may serve both, as in `POST /session` and `DELETE /session`.
  if (isAtLogout && logout?.method === request.method()) return "logout";
  if (isAt(url, refreshURL)) return "refresh";
  if (isAtLogout && !logout?.method) return "logout";
  if (showsPlaceholder && hasPathOf(url, refreshURL)) return "refresh";

  if (!logoutOrigins.includes(url.origin)) return undefined;
  if (ID_IN_PATH.test(url.pathname) && !showsPlaceholder) return undefined;
  if (LOGOUT_PATH.test(url.pathname)) return "logout";
  // An API revokes other things too, such as keys and invitations.
  const mayRevokeLogin = showsPlaceholder || url.origin === refreshURL?.origin;
  return mayRevokeLogin && REVOCATION_PATH.test(url.pathname) ? "logout" : undefined;
}

/** It has nothing but cookies to say whose it is. */
const isBare = (request: Outgoing) =>
  !request.headers().authorization && ["", "{}"].includes(request.postData() ?? "");

/** `url` is the request's own, or the one that a test's handler sends it to. */
export function purposeOf(
  request: Outgoing,
  url: URL,
  routes: AppRoutes,
  login: ContextLogin,
): Purpose {
  const showsPlaceholder = shows(request, [login.placeholder]);
  const route = routeOf(request, url, routes, showsPlaceholder);
  if (!route) {
    if (showsPlaceholder) return "stray";
    return login.isExpired && shows(request, login.accessTokens) ? "expired" : "other";
  }

  const showsToken = showsPlaceholder || shows(request, login.accessTokens);
  if (!request.isNavigationRequest()) {
    const isByCookie = login.isInCookie || (login.mayBeInCookie && isBare(request));
    return showsToken || isByCookie ? route : "other";
  }
  if (route === "refresh") return showsPlaceholder ? "stray" : "other";
  // A visit to `/logout` may only load the page of the app that then logs out.
  const isAct = request.method() !== "GET" || login.logsOutByLink;
  return showsToken || (login.isInCookie && isAct) ? "logout" : "other";
}
