import { check } from "../checks.js";
import type { TokenSource } from "./access/token-source.js";
import type { CookieKeeper } from "./cookies/jar.js";
import type { Strategy } from "./cookies/strategy.js";
import type { Events } from "./events/events.js";
import type { AutomaticLogin } from "./login/automatic-login.js";
import type { Logouts } from "./login/logout.js";
import type { Settings } from "./options.js";
import type { Pending } from "./pending.js";
import type { CourierTransport } from "./refresh/courier.js";
import type { Renewals } from "./refresh/in-flight.js";
import type { Leases } from "./refresh/lease.js";
import type { Store } from "./store/store.js";

/** The settings and the parts of one session. Every part is given all of it, and changes none of it. */
export type Context = Readonly<Settings & Parts>;

interface Parts {
  /** Aborts when `close()` is called. */
  closed: AbortSignal;
  pending: Pending;
  /** It is absent without the `credentials` option. */
  automaticLogin: AutomaticLogin | undefined;
  events: Events;
  store: Store;
  strategy: Strategy;
  /** It is absent unless the `cookies` option is `cookieSupport()`. */
  jar: CookieKeeper | undefined;
  /** It is absent without the `courier` option, and where a courier can do nothing. */
  courierTransport: CourierTransport | undefined;
  leases: Leases;
  renewals: Renewals;
  logouts: Logouts;
  tokens: TokenSource;
}

/** A session has its context behind a function, so that logging the session prints no token. */
export interface HasContext {
  internals(): Context;
}

export function contextOf(session: unknown): Context {
  const context = (session as Partial<HasContext> | undefined)?.internals?.();
  check(context, "session", "the result of createSession()");
  return context;
}

export function checkOpen({ closed }: Context): void {
  check(!closed.aborted, "session", "open, but close() was called");
}
