// What a request of the app under test is for. No I/O.
import type { Request } from "@playwright/test";

/** Where the app renews and logs out. */
export interface AppRoutes {
  refreshURL: URL | undefined;
  /** With no method, any counts. */
  logouts: { url: URL; method?: string | undefined }[];
  /** Where a path that is named like a logout counts as one. */
  logoutOrigins: string[];
}

/** The login that a context has on loan. */
export interface Borrowed {
  standIn: string;
  accessTokens: Set<string>;
  /** The login is in a cookie, so a request may show no token at all. */
  isInCookie: boolean;
  /** The server renders the app, so a plain link may be its logout. */
  logsOutByLink: boolean;
  /** A test has expired the access token, and the app can learn that only from a 401. */
  isExpired: boolean;
}

export type Purpose =
  | "refresh"
  | "logout"
  /** A call with the access token that a test has expired. */
  | "expired"
  /** It would take the stand-in to the server, by a route that the options do not name. */
  | "stray"
  | "other";

const LOGOUT_PATH = /(log|sign)[-_]?out\/?$|revo(ke|cation)\/?$/i;
/** The browser fills these in, whatever the request is for. */
const AMBIENT_HEADERS = ["cookie", "referer"];

const isAt = (url: URL, target: URL | undefined) =>
  url.origin === target?.origin && url.pathname === target.pathname;

/** Whether the app has put one of these tokens into the request. */
export function shows(request: Request, tokens: Iterable<string>): boolean {
  const headers = Object.entries(request.headers()).filter(
    ([name]) => !AMBIENT_HEADERS.includes(name),
  );
  const head = `${request.url()} ${headers.join(" ")}`;
  const body = request.postDataBuffer();
  return [...tokens]
    .flatMap((token) => [token, encodeURIComponent(token)])
    .some((token) => head.includes(token) || body?.includes(token));
}

function routeOf(request: Request, routes: AppRoutes): "refresh" | "logout" | undefined {
  const url = new URL(request.url());
  const logouts = routes.logouts.filter((it) => isAt(url, it.url));
  // One URL may serve both, as in `POST /session` and `DELETE /session`.
  if (logouts.some(({ method }) => method?.toUpperCase() === request.method())) return "logout";
  if (isAt(url, routes.refreshURL)) return "refresh";
  if (logouts.some(({ method }) => !method)) return "logout";
  const isNamedSo = routes.logoutOrigins.includes(url.origin) && LOGOUT_PATH.test(url.pathname);
  return isNamedSo ? "logout" : undefined;
}

export function purposeOf(request: Request, routes: AppRoutes, borrowed: Borrowed): Purpose {
  const showsStandIn = shows(request, [borrowed.standIn]);
  const route = routeOf(request, routes);
  if (!route) {
    if (showsStandIn) return "stray";
    return borrowed.isExpired && shows(request, borrowed.accessTokens) ? "expired" : "other";
  }

  const showsToken = showsStandIn || shows(request, borrowed.accessTokens);
  if (!request.isNavigationRequest()) return showsToken || borrowed.isInCookie ? route : "other";
  if (route === "refresh") return showsStandIn ? "stray" : "other";
  // A visit to `/logout` may only load the page of the app that then logs out.
  const isAct = request.method() !== "GET" || borrowed.logsOutByLink;
  return showsToken || (borrowed.isInCookie && isAct) ? "logout" : "other";
}
