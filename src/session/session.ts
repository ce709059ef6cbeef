import { check, checkChoice } from "../checks.js";
import type { Credentials, Tokens } from "../providers/provider.js";
import { hasValidToken, withIdToken } from "../record/tokens.js";
import type { User } from "../replies/user.js";
import { abortable, ignore, sleep } from "../wait.js";
import { EVENT_NAMES, type SessionEvents } from "./events.js";
import { sessionInternals } from "./internals.js";
import { type SessionOptions, settingsFrom } from "./options.js";
import { assemble } from "./parts.js";
import type { SessionState } from "./status.js";

/** Not for as long as it takes, since the provider that is being waited for may itself ask for the tokens. */
const START_WAIT = 5000;

/** Options of {@link Session.getAccessToken}. */
export interface AccessTokenOptions {
  /** Stops this wait. A renewal in flight goes on. */
  signal?: AbortSignal | undefined;
  /** A token that a server turned down. It is renewed only if it is still the current one. */
  rejected?: string | undefined;
}

/** Options of {@link Session.login}. */
export interface LoginOptions {
  /** With `false`, the login ends when the browser is closed. Default `true`. */
  remember?: boolean | undefined;
}

/** One login, shared by every realm that uses the same storage. Its methods need no `this`. */
export interface Session<C extends Credentials = Credentials, U = User> {
  /** Logs in with these credentials, or with the session's own. Resolves to the reply, without its tokens. */
  login<Reply = void>(credentials?: C, options?: LoginOptions): Promise<NoInfer<Reply>>;
  /** Clears the storage, then tells the server. It waits 2 s at most for the answer. */
  logout(): Promise<void>;
  /** Adopts tokens obtained elsewhere: a `Response` or a parsed reply of any known shape. */
  setTokens(reply: unknown): Promise<void>;
  /** The stored tokens. Nothing is renewed. */
  getTokens(): Promise<Tokens | undefined>;
  /** A usable token, renewed if needed: for WebSockets and other clients. */
  getAccessToken(options?: AccessTokenOptions): Promise<string>;
  /** Renews now. If there is nothing to renew with, it rejects and a valid token stays. */
  refresh(): Promise<void>;
  /** The status as this realm knows it. */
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
  /** Waits until a renewal in flight is stored, then lets go of everything. */
  close(): Promise<void>;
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
  const settings = settingsFrom(options as SessionOptions);
  const parts = assemble(settings);
  const { store, events, logins, supply, upkeep, writing, loggingIn } = parts;
  const { ticket } = supply;

  async function refresh(): Promise<void> {
    const own = ticket({ isRefresh: true });
    await writing.settled;
    await upkeep.flush();
    if (!store.loaded) await store.sync();
    own.turnDown(store.state);
    await own.obtain();
  }

  const session: Session<C> = {
    login: <Reply>(given?: C, options?: LoginOptions) =>
      loggingIn.track(logins.login(given, options?.remember !== false)) as Promise<Reply>,
    setTokens: (reply) => writing.track(logins.setTokens(reply)),
    async logout() {
      parts.checkOpen();
      logins.noteLogout();
      // Ahead of the logout in the queue, so that the server is shown the latest cookies.
      upkeep.flush();
      await parts.logouts.logOut();
    },
    async getTokens() {
      await writing.settled;
      await store.sync().catch((error) => {
        if (!store.loaded) throw error;
      });
      const starting = !hasValidToken(store.state, Date.now()) && parts.starting.settled;
      if (starting) await sleep(START_WAIT, undefined, starting);
      return store.state.tokens && withIdToken(store.state.tokens, store.state);
    },
    async getAccessToken({ signal, rejected } = {}) {
      const own = ticket({ signal });
      if (!store.loaded) await abortable(store.sync(), signal);
      if (rejected && rejected === store.state.tokens?.access_token) own.turnDown(store.state);
      const { tokens } = await own.obtain();
      check(tokens?.access_token, "cookieOnly", "off for a session to have an access token");
      return tokens.access_token;
    },
    refresh: () => parts.refreshing.track(refresh()),
    getState: events.status.snapshot,
    ready: events.status.ready,
    subscribe: (listener) => events.on("state", listener),
    on(event, listener) {
      checkChoice("event", event, ...EVENT_NAMES);
      return events.on<keyof SessionEvents>(event, listener as (payload: unknown) => unknown);
    },
    close: parts.close,
  };
  const state = () => store.state;
  async function hasLogin(): Promise<boolean> {
    await Promise.all([events.status.ready(), writing.settled, loggingIn.settled]);
    return events.status.snapshot().status === "logged-in";
  }
  function expectLogin(work: Promise<unknown>): void {
    events.status.loadUntil(loggingIn.track(work).then(ignore, ignore));
  }
  return sessionInternals.attach(session as Session<C, U>, {
    hasLogin,
    expectLogin,
    explain: events.explain,
    logoutAnswered: parts.logouts.answered,
    ...settings.backend,
    ...supply,
    state,
    upkeep,
    oversee: parts.oversee,
  });
}
