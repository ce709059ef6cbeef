// Puts the parts of one session together. Each is given what it uses.
import { check } from "../checks.js";
import { onOnline } from "../http/online.js";
import { randomId } from "../random-id.js";
import { withoutNetworkBackoff } from "../record/backoff.js";
import { canRefresh, mayTryBearer } from "../record/next-step.js";
import { endOfLogin } from "../record/standing.js";
import type { State } from "../record/state.js";
import { loggedOut } from "../record/transitions.js";
import { storageTraits } from "../storage/traits.js";
import { ignore } from "../wait.js";
import { type Attempts, createAttempts } from "./attempts.js";
import { isFromEarlierBrowserSession } from "./browser-session.js";
import { courierHire } from "./carriage.js";
import { createClaims } from "./claim.js";
import { cookieTraits } from "./cookie-keeping.js";
import { joinSharedCookie } from "./cookie-news.js";
import { createEvents, type Events } from "./events.js";
import { createFlight } from "./flight.js";
import type { Upkeep } from "./internals.js";
import { createCookieCheck } from "./late-cookie.js";
import { createLogins, type Logins } from "./logins.js";
import { createLogouts, type Logouts } from "./logout.js";
import type { Settings } from "./options.js";
import { createStore } from "./ordered-store.js";
import { createPending, type Pending } from "./pending.js";
import { renew } from "./renewal.js";
import { start } from "./start.js";
import type { Store } from "./store.js";
import { createSupply, type Supply } from "./supply.js";
import { createUnattended } from "./unattended.js";
import { createUpkeep } from "./upkeep.js";

export interface Parts
  extends Record<"writing" | "loggingIn" | "refreshing" | "starting", Pending> {
  store: Store;
  events: Events;
  logins: Logins;
  logouts: Logouts;
  supply: Supply;
  upkeep: Upkeep;
  oversee: Attempts["oversee"];
  checkOpen(): void;
  close(): Promise<void>;
}

export function assemble(settings: Settings): Parts {
  const { backend, storage, credentials, rules, restores } = settings;
  const { provider, timeout } = backend;
  const { isVolatile = false, wasCleared = () => false } = storageTraits.of(storage) ?? {};
  const writing = createPending();
  const loggingIn = createPending();
  const refreshing = createPending();
  const starting = createPending();
  let isOpen = true;
  const checkOpen = () => check(isOpen, "session", "open, but close() was called");

  const unattended = credentials && createUnattended(credentials, timeout);
  const canLogIn = () => !!unattended && !unattended.wereRefused();
  const events = createEvents(settings.logger, canLogIn, (state) =>
    state.tokens && canLogIn() ? Infinity : endOfLogin(provider, state),
  );
  /** A login that was not to be remembered, as it was found. Nothing is shown of it. */
  let lapsed: State | undefined;
  const store = createStore(storage, events.report, (found) => {
    if (!isFromEarlierBrowserSession(found)) return undefined;
    lapsed = found;
    events.explain("end: the login had `remember: false`, and the browser has been closed since.");
    return loggedOut(found, found.issued ?? 0, randomId());
  });
  const cookie = joinSharedCookie(provider, store, () => {
    // This tab must learn whose cookie it now has.
    if (store.state.cookieChanged || (restores && !store.state.tokens))
      flight.join("forced").catch(ignore);
  });
  const host = { store, backend, isVolatile, cookie: cookie?.name, report: events.report };
  const carriage = courierHire.of(settings.courier)?.(host);
  const outlivesRealm = () => !!carriage?.outlivesPage();
  const claims = createClaims(store, storage, timeout);
  const attempts = createAttempts({
    claims,
    backend,
    unattended,
    cookie,
    carriage,
    rules,
  });
  const keeper = cookieTraits.of(backend.cookies)?.createKeeper(store, events.report);
  const renewal = { store, claims, attempts, events, provider, unattended, restores, checkOpen };
  const flight = createFlight((urgency) => renew({ ...renewal, keeper }, urgency));
  const logouts = createLogouts({
    store,
    backend,
    events,
    writing,
    loggingIn,
    cookie,
    carriage,
    restores,
  });
  const logins = createLogins({
    store,
    backend,
    unattended,
    cookie,
    logOut: logouts.logOut,
    isVolatile,
    loggingIn,
    canAbortRefresh: outlivesRealm,
    rules,
    checkOpen,
  });
  const onLateResponse =
    cookie && provider.cookie === "session"
      ? createCookieCheck({ store, backend, writing, loggingIn, logOut: logouts.logOut })
      : undefined;
  const upkeep = createUpkeep({ store, backend, keeper, rules, onLateResponse });
  const supply = createSupply({
    store,
    flight,
    writing,
    loggingIn,
    refreshing,
    refreshMargin: settings.refreshMargin,
    hasCredentials: !!unattended,
    explain: events.explain,
    canRenew: (state) =>
      !!unattended || canRefresh(provider, state) || mayTryBearer(provider, state, true),
    outlivesRealm,
    wasCleared,
    logoutCalls: logouts.count,
    isOpen: () => isOpen,
    checkOpen,
  });

  store.subscribe((move) => {
    if (!move.previous && lapsed) logouts.dismiss(lapsed);
    // A program that logs in or out at once has no use for an earlier login.
    else if (!move.previous && !writing.settled && !loggingIn.settled) {
      const trying = start(store, flight, restores);
      if (trying) events.status.loadUntil(starting.track(trying));
      logouts.resume();
    }
    events.announce(move);
  });
  const stopListening = onOnline(() => {
    if (!store.state.backoff?.cause) return;
    writing.track(store.update(withoutNetworkBackoff)).catch(events.report);
  });

  async function close(): Promise<void> {
    isOpen = false;
    stopListening();
    logouts.close();
    await Promise.all([flight.landed(), loggingIn.settled, writing.settled, upkeep.flush()]);
    await store.close();
    cookie?.close();
    events.clear();
  }

  const pending = { writing, loggingIn, refreshing, starting };
  const { oversee } = attempts;
  return { ...pending, store, events, logins, logouts, supply, upkeep, oversee, checkOpen, close };
}
