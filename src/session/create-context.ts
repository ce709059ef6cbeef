import { createTokenSource } from "./access/token-source.js";
import type { Context } from "./context.js";
import { createBrowserCookieStrategy } from "./cookies/browser-cookie.js";
import { TOKEN_STRATEGY } from "./cookies/strategy.js";
import { createEvents } from "./events/events.js";
import { createAutomaticLogin } from "./login/automatic-login.js";
import { createLogouts } from "./login/logout.js";
import type { Settings } from "./options.js";
import { createPending } from "./pending.js";
import { createRenewals } from "./refresh/in-flight.js";
import { createLeases } from "./refresh/lease.js";
import { createStore } from "./store/ordered-store.js";

type Writable<T> = { -readonly [Name in keyof T]: T[Name] };

/** While a part is being created, it may use those above it. Afterwards it may use any. */
export function createContext(settings: Settings, closed: AbortSignal): Context {
  const context = { ...settings, closed, pending: createPending() } as Writable<Context>;
  const { credentials, hasBrowserCookie } = settings;
  context.automaticLogin = credentials && createAutomaticLogin(context, credentials);
  context.events = createEvents(context);
  context.store = createStore(context);
  context.strategy = hasBrowserCookie ? createBrowserCookieStrategy(context) : TOKEN_STRATEGY;
  context.jar = settings.cookies?.traits?.createKeeper(context.store, context.events.report);
  context.courierTransport = settings.courier?.connect?.(context);
  context.leases = createLeases(context);
  context.renewals = createRenewals(context);
  context.logouts = createLogouts(context);
  context.tokens = createTokenSource(context);
  return context;
}
