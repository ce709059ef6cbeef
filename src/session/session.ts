import { check, checkChoice, checkNumber } from "../checks.js";
import type { Credentials, Tokens } from "../providers/provider.js";
import {
  CLOCK_SKEW,
  hasValidToken,
  isExpired,
  sameGeneration,
  timeUntilValid,
  withIdToken,
} from "../record/tokens.js";
import type { User } from "../replies/user.js";
import { abortable, sleep } from "../wait.js";
import { beginCall } from "./access/call-context.js";
import type { Context, HasContext } from "./context.js";
import { createContext } from "./create-context.js";
import { EVENT_NAMES, type SessionEvents } from "./events/events.js";
import type { SessionState } from "./events/status.js";
import { createLogin } from "./login/login.js";
import { createSetTokens } from "./login/set-tokens.js";
import { type SessionOptions, settingsFrom } from "./options.js";
import { start } from "./refresh/start.js";
import { refreshUser } from "./requests/refresh-user.js";
import { syncOrKeepKnown } from "./store/store.js";

/** How long `getTokens()` waits for the first probe, whose provider may itself call `getTokens()`. */
const START_WAIT = 5000;
const LEASE_POLL = 1000;

/** Options of {@link Session.getAccessToken}. */
export interface AccessTokenOptions {
  /** Stops this wait. A renewal in flight goes on. */
  signal?: AbortSignal | undefined;
  /** A token that a server rejected. It is renewed only if it is still the current one. */
  rejected?: string | undefined;
  /** Renews first if fewer milliseconds remain, but only once. Default: none. */
  minValidity?: number | undefined;
}

/** Options of {@link Session.login}. */
export interface LoginOptions {
  /** With `false`, the login ends when the browser is closed. Default `true`. */
  remember?: boolean | undefined;
}

/** One login, shared by every tab and process that uses the same storage. Its methods need no `this`. */
export interface Session<C extends Credentials = Credentials, U = User> {
  /** Logs in with these credentials, or with the session's own. Resolves to the reply, without its tokens. */
  login<Reply = void>(credentials?: C, options?: LoginOptions): Promise<NoInfer<Reply>>;
  /** Clears the storage, then tells the server. It waits 2 s at most for the answer. */
  logout(): Promise<void>;
  /** Adopts tokens obtained elsewhere: a `Response` or a parsed reply of any known shape, or a refresh token alone. */
  setTokens(reply: unknown): Promise<void>;
  /** The stored tokens. Nothing is renewed. */
  getTokens(): Promise<Tokens | undefined>;
  /** A usable token, renewed if needed: for WebSockets and other clients. */
  getAccessToken(options?: AccessTokenOptions): Promise<string>;
  /** Renews now. If there is nothing to renew with, it rejects and a valid token stays. */
  refresh(): Promise<void>;
  /** Asks the `user` route or the userinfo endpoint again, and resolves to the new `getState().user`. */
  refreshUser(): Promise<U | undefined>;
  /** The status as this tab or process knows it. */
  getState(): SessionState<U>;
  /** Resolves to the state once it is not `loading`: for route guards. */
  ready(): Promise<SessionState<U>>;
  /** Calls `listener` when `getState()` changes. Returns the function that unsubscribes. */
  subscribe(listener: (state: SessionState<U>) => unknown): () => void;
  /** Listens for an event. Returns the function that unsubscribes. */
  on<E extends keyof SessionEvents>(
    event: E,
    listener: (payload: SessionEvents[E]) => unknown,
  ): () => void;
  /** Waits until a renewal in flight is stored, then releases its listeners and timers. */
  close(): Promise<void>;
}

async function getTokens({ pending, store }: Context): Promise<Tokens | undefined> {
  await pending.settled("logout", "write");
  await syncOrKeepKnown(store);
  const starting = !hasValidToken(store.state, Date.now()) && pending.settled("start");
  if (starting) await sleep(START_WAIT, undefined, starting);
  return store.state.tokens && withIdToken(store.state.tokens, store.state);
}

async function getAccessToken(context: Context, options: AccessTokenOptions) {
  const { signal, rejected, minValidity } = options;
  checkNumber("minValidity", minValidity);
  const { store } = context;
  const call = beginCall(context, { signal });
  if (!store.first) await abortable(store.sync(), signal);
  const { state } = store;
  if (rejected && rejected === state.tokens?.access_token) {
    // If the token was rejected because it is not valid yet, a newer one would be rejected too.
    const wait = timeUntilValid(state, "access_token", Date.now());
    if (wait) await sleep(Math.min(wait, CLOCK_SKEW), signal);
    else call.rejected = state;
  }
  const usable = await context.tokens.get(call);
  const isShort = minValidity && isExpired(usable, Date.now() + minValidity);
  // The token still works, so this is an early renewal, which ends no login and waits for no lease.
  while (isShort && sameGeneration(store.state, state)) {
    await abortable(context.renewals.join("early"), signal);
    if (!store.state.lease) break;
    await abortable(store.next(LEASE_POLL), signal);
  }
  const { tokens } = isShort ? await context.tokens.get(call) : usable;
  check(tokens?.access_token, "cookieOnly", "off for a session to have an access token");
  return tokens.access_token;
}

async function refresh(context: Context): Promise<void> {
  const { store } = context;
  const call = beginCall(context, { isRefresh: true });
  await context.pending.settled("logout", "write");
  await context.jar?.flush();
  if (!store.first) await store.sync();
  call.rejected = store.state;
  await context.tokens.get(call);
}

async function close({ renewals, pending, jar, store, strategy, events }: Context): Promise<void> {
  await Promise.all([
    renewals.settled(),
    pending.settled("login", "logout", "write"),
    jar?.flush(),
  ]);
  await store.close();
  strategy.close?.();
  events.close();
}

/**
 * Creates a session: one login, renewed once for every tab and process that shares its storage.
 *
 * @example
 * const session = createSession({
 *   provider: endpoints({ login: "/auth/login", refresh: "/auth/refresh" }),
 *   storage: indexedDbStorage(),
 * });
 */
export function createSession<C extends Credentials = Record<string, unknown>, U = User>(
  options: SessionOptions<C, U>,
): Session<C, U> {
  const closing = new AbortController();
  const context = createContext(settingsFrom(options as SessionOptions), closing.signal);
  const { events, pending } = context;
  const login = createLogin(context);
  const setTokens = createSetTokens(context);
  start(context);

  const session: Session<C> & HasContext = {
    login: <Reply>(given?: C, options?: LoginOptions) =>
      pending.track("login", login(given, options?.remember !== false)) as Promise<Reply>,
    logout: context.logouts.logOut,
    setTokens: (reply) => pending.track("write", setTokens(reply)),
    getTokens: () => getTokens(context),
    getAccessToken: (options = {}) => getAccessToken(context, options),
    refresh: () => pending.track("refresh", refresh(context)),
    refreshUser: () => refreshUser(context),
    getState: events.status.snapshot,
    ready: events.status.ready,
    subscribe: (listener) => events.on("state", listener),
    on(event, listener) {
      checkChoice("event", event, ...EVENT_NAMES);
      return events.on<keyof SessionEvents>(event, listener as (payload: unknown) => unknown);
    },
    close() {
      closing.abort();
      return close(context);
    },
    internals: () => context,
  };
  return session as Session<C> as Session<C, U>;
}
