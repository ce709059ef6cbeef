// A browser context with a shared login: what it starts with, and the answers to its requests.
import type { BrowserContext, Request, Response } from "@playwright/test";
import { TokenkeepError } from "../errors.js";
import { type BrowserCookie, toBrowserCookie } from "../node/cookies/browser-cookie.js";
import type { State } from "../record/state.js";
import { ignore } from "../wait.js";
import type { App } from "./app-options.js";
import { type ContextLogin, type Outgoing, purposeOf, shows } from "./app-request.js";
import { type Gate, type LocalResponse, routeLast } from "./last-route.js";
import { backToApp, EXPIRED, toResponse } from "./local-response.js";
import { expireRecord, seedRecord } from "./page-record.js";
import { expireSeed, plantSeed } from "./page-seed.js";
import { cookiesToShare } from "./shared-cookies.js";
import { createSharedLogin, type Faults, failure } from "./shared-login.js";
import type { TokenBroker } from "./token-broker.js";

export interface Consumer {
  /** Makes its access token count as expired. */
  expire(): Promise<void>;
}

const STRAY_ADVICE =
  "If the app renews there, set `refreshURL` to it. If it logs out there, set `logoutURL`.";
const ESCAPED_ADVICE =
  'No route saw it. Call `shareSession` before `route`, and set `serviceWorkers: "block"` if the app has one.';

/** Playwright Test fails the running test at once on a rejection that nobody handles. */
function failTest(request: Outgoing, advice: string): void {
  const { origin, pathname } = new URL(request.url());
  const place = `${request.method()} ${origin}${pathname}`;
  const message = `The app sent its refresh token, which is a placeholder, to ${place}. ${advice}`;
  Promise.reject(new TokenkeepError("config", message));
}

export async function shareWithContext(
  context: BrowserContext,
  broker: TokenBroker,
  app: App,
  faults: Faults,
): Promise<Consumer> {
  const { provider } = broker.context;
  const { origin, routes, record, reply, logsOutByLink } = app;
  const sharedLogin = createSharedLogin(broker, faults);
  const { placeholder } = sharedLogin;
  const accessTokens = new Set<string>();
  let cookies: BrowserCookie[] = [];
  /** Until the context's login ends. A login that it then makes is its own, and goes to the server. */
  let shared: State | undefined;
  let isExpired = false;
  const seeding = app.seed && {
    context,
    origin,
    seed: app.seed,
    placeholder,
    shared: () => shared,
  };

  async function setCookies(next: BrowserCookie[]): Promise<void> {
    const gone = cookies.filter((old) => !next.some(({ name }) => name === old.name));
    for (const { name, domain, path } of gone) await context.clearCookies({ name, domain, path });
    cookies = next;
    if (next.length) await context.addCookies(next);
  }

  function handOver(state: State): Promise<void> {
    shared = state;
    isExpired = false;
    if (state.tokens?.access_token) accessTokens.add(state.tokens.access_token);
    const shareable = cookiesToShare(state, provider, routes.refreshURL?.pathname);
    return setCookies(shareable.map(toBrowserCookie));
  }

  function endSharing(): Promise<void> {
    shared = undefined;
    return setCookies([]);
  }

  async function refresh(request: Outgoing): Promise<LocalResponse> {
    if (!shared) return toResponse(request, failure(400, "invalid_grant", "This login has ended"));
    // tokenkeep reads the standard names, unless it has been told to read others.
    const isStandard = reply || (record && !provider.read);
    const answer = await sharedLogin.renew(isStandard ? "standard" : "server's");
    if (!answer.state && answer.status !== 503) await endSharing().catch(ignore);
    if (!answer.state) return toResponse(request, answer);
    // A logout that came meanwhile must not get the cookies back.
    if (shared) await handOver(answer.state).catch(ignore);
    if (!reply) return toResponse(request, answer);
    return { ...toResponse(request, answer), body: JSON.stringify(reply(answer.body as object)) };
  }

  async function logOut(request: Outgoing): Promise<LocalResponse> {
    await endSharing().catch(ignore);
    if (request.isNavigationRequest()) return backToApp(request as Request, origin);
    return toResponse(request, { status: 200, body: {} });
  }

  async function stopStray(request: Outgoing): Promise<LocalResponse> {
    failTest(request, STRAY_ADVICE);
    return toResponse(request, failure(503, "temporarily_unavailable", STRAY_ADVICE));
  }

  const gate: Gate = (request, url) => {
    const known: ContextLogin = {
      placeholder,
      accessTokens,
      logsOutByLink,
      isExpired,
      isInCookie: !!provider.cookie && (!!shared || cookies.length > 0),
      mayBeInCookie: !!seeding && !!shared,
    };
    switch (purposeOf(request, new URL(url), routes, known)) {
      case "refresh":
        return () => refresh(request);
      case "logout":
        return () => logOut(request);
      case "expired":
        return async () => toResponse(request, EXPIRED);
      case "stray":
        return () => stopStray(request);
      case "other":
        return undefined;
    }
  };

  /** A response that a route has made up comes from no address. */
  async function checkForEscape(response: Response): Promise<void> {
    if (response.fromServiceWorker() || !shows(response.request(), [placeholder])) return;
    if (await response.serverAddr().catch(ignore)) failTest(response.request(), ESCAPED_ADVICE);
  }

  async function expire(): Promise<void> {
    // An app that cannot renew has nothing to show of an expiry but the end of its login.
    if (!app.renews && !faults.reject) return;
    sharedLogin.forget();
    if (record) await expireRecord(context, record);
    if (record && app.renews) return;
    isExpired = true;
    if (seeding) await expireSeed(seeding);
    if (!app.renews) await endSharing();
    else if (provider.cookie === "session") await setCookies(cookies.filter((it) => !it.httpOnly));
  }

  const { state = {} } = await sharedLogin.share();
  await handOver(state);
  await routeLast(context, origin, gate);
  context.on("response", checkForEscape);
  if (record) await seedRecord(context, record, state, placeholder);
  if (seeding) await plantSeed(seeding);
  return { expire };
}
