import type { BrowserContext, Request, Route } from "@playwright/test";
import { checkChoice, checkKey } from "../checks.js";
import { checkURL } from "../http/url.js";
import { randomId } from "../random-id.js";
import { type State, toRecord } from "../record/state.js";
import { internalsOf } from "../session/internals.js";
import type { Session } from "../session/session.js";
import { ignore } from "../wait.js";
import { type Answer, createLoan, type Faults } from "./loan.js";
import { cookiesToLend, type PageCookie } from "./page-cookies.js";
import { editRecord } from "./page-storage.js";

/** Options of {@link shareSession}. */
export interface ShareSessionOptions {
  /** The Node-side session. Only it ever spends the real refresh token. */
  session: Session<never, unknown>;
  /** Where the app's pages are served. */
  origin: string | URL;
  /** Where the app renews its tokens. It may be relative to `origin`. */
  refreshURL: string | URL;
  /** Which adapter the app uses. */
  storage: "indexedDB" | "localStorage";
  /** The `key` of the app's adapter. Default `"tokenkeep"`. */
  key?: string | undefined;
  /**
   * Where the app reports a logout, which must not reach the server. Default: any path on the
   * origin of `refreshURL` that ends in a spelling of "logout", "signout" or "revoke".
   */
  logoutURL?: string | URL | undefined;
  /** Reshapes a refresh reply, for an app whose provider has its own `read`. Default: as it is. */
  reply?(tokens: object): unknown;
}

export interface Sharing {
  /** Makes the context's token count as expired. */
  expire(): Promise<void>;
}

const LOGOUT_PATH = /(log|sign)[-_]?out\/?$|revo(ke|cation)\/?$/i;

const isAt = (url: URL, target: URL) =>
  url.origin === target.origin && url.pathname === target.pathname;

function corsFor(request: Request): Record<string, string> {
  const { origin = "*" } = request.headers();
  return { "access-control-allow-origin": origin, "access-control-allow-credentials": "true" };
}

export async function share(
  context: BrowserContext,
  options: ShareSessionOptions,
  faults: Faults,
): Promise<Sharing> {
  const { provider } = internalsOf(options?.session);
  const { origin } = checkURL("origin", options.origin);
  const refreshURL = checkURL("refreshURL", options.refreshURL, origin);
  const logoutURL = options.logoutURL && checkURL("logoutURL", options.logoutURL, origin);
  const { storage, key = "tokenkeep", reply = (tokens) => tokens } = options;
  checkChoice("storage", storage ?? null, "indexedDB", "localStorage");
  checkKey(key);

  const loan = createLoan(options.session, faults);
  const accessTokens = new Set<string>();
  let cookies: PageCookie[] = [];
  /** Until the context logs out. A login that it then makes is its own, and goes to the server. */
  let isBorrowing = true;

  async function handOver(state: State): Promise<void> {
    if (state.tokens?.access_token) accessTokens.add(state.tokens.access_token);
    cookies = cookiesToLend(state, refreshURL.pathname, provider.cookie === "refresh");
    if (cookies.length) await context.addCookies(cookies);
  }

  async function endLoan(): Promise<void> {
    isBorrowing = false;
    for (const { name, domain, path } of cookies)
      await context.clearCookies({ name, domain, path });
  }

  /** A request is the borrowed login's if it shows its tokens, or in cookie mode none at all. */
  function isBorrowed(request: Request): boolean {
    const { authorization = "" } = request.headers();
    const shown = `${request.url()} ${authorization} ${request.postData() ?? ""}`;
    if ([loan.standIn, ...accessTokens].some((token) => shown.includes(token))) return true;
    return isBorrowing && !!provider.cookie;
  }

  async function answer(route: Route, isRefresh: boolean): Promise<void> {
    const request = route.request();
    if (request.isNavigationRequest() || !isBorrowed(request)) return route.fallback();
    const { status, body, state }: Answer = isRefresh
      ? await loan.renew()
      : { status: 200, body: {} };
    if (state) await handOver(state);
    else if (status !== 503) await endLoan();
    await route.fulfill({ status, headers: corsFor(request), json: state ? reply(body) : body });
  }

  const isLogout = (url: URL) =>
    logoutURL
      ? isAt(url, logoutURL)
      : url.origin === refreshURL.origin && LOGOUT_PATH.test(url.pathname);
  // A context may close while its request is being answered.
  const handle = (isRefresh: boolean) => (route: Route) =>
    answer(route, isRefresh).catch(() => route.abort().catch(ignore));
  await context.route(isLogout, handle(false));
  await context.route((url) => isAt(url, refreshURL), handle(true));

  const target = { origin, storage, key };
  const { state = {} } = await loan.lend();
  await handOver(state);
  const { tokens, subject, name, signs, user, csrf, expires, refreshField, cookieOnly } = state;
  const seed = toRecord({
    ...{ subject, name, signs, user, csrf, expires, refreshField, cookieOnly },
    tokens: tokens && { ...tokens, refresh_token: loan.standIn },
    issued: Date.now(),
    issue: randomId(),
    login: randomId(),
  });
  await editRecord(context, target, { record: seed });

  return {
    async expire() {
      loan.forget();
      await editRecord(context, target, { fields: { expires_at: 1 } });
    },
  };
}

/**
 * Makes the pages of a context start logged in and stay so. Call it before they open.
 *
 * @example
 * await shareSession(context, { session, origin, refreshURL: "/auth/refresh", storage: "indexedDB" });
 */
export async function shareSession(
  context: BrowserContext,
  options: ShareSessionOptions,
): Promise<void> {
  await share(context, options, { failUntil: 0, refuse: false });
}
