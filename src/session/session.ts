import { check, checkChoice } from "../checks.js";
import { LoginRequiredError, TokenkeepError } from "../errors.js";
import { toReply } from "../providers/exchange.js";
import { interpret, type Outcome } from "../providers/outcome.js";
import type { Credentials, Provider, Tokens } from "../providers/provider.js";
import { loggedOutSince } from "../record/identity.js";
import type { State } from "../record/state.js";
import { granted, loggedOut } from "../record/transitions.js";
import { abortable, ignore, within } from "../wait.js";
import type { SessionEvents, SessionState } from "./events.js";
import { type Internals, withInternals } from "./internals.js";
import type { SessionOptions } from "./options.js";
import { checkOpen, createRealm } from "./realm.js";
import { sendCredentials, sendTokens } from "./requests.js";
import { createSupply, type Need } from "./supply.js";

/** Options of {@link Session.getAccessToken}. */
export interface AccessTokenOptions {
  /** Stops this wait. A renewal in flight goes on. */
  signal?: AbortSignal | undefined;
  /** A token that a server turned down. It is renewed only if it is still the current one. */
  rejected?: string | undefined;
}

/** One login, shared by every realm that uses the same storage. Its methods need no `this`. */
export interface Session<C extends Credentials = Credentials> {
  /** Logs in with these credentials, or with the session's own. */
  login(credentials?: C): Promise<void>;
  /** Clears the storage, then tells the server if it can. */
  logout(): Promise<void>;
  /** Adopts tokens obtained elsewhere: a `Response` or a parsed reply of any known shape. */
  setTokens(reply: unknown): Promise<void>;
  /** The stored tokens. Nothing is renewed. */
  getTokens(): Promise<Tokens | undefined>;
  /** A usable token, renewed if needed: for WebSockets and other clients. */
  getAccessToken(options?: AccessTokenOptions): Promise<string>;
  /** Renews now. */
  refresh(): Promise<void>;
  /** The status as this realm knows it. */
  getState(): SessionState;
  /** Calls `listener` when `getState()` changes. Returns the function that unsubscribes. */
  subscribe(listener: (state: SessionState) => unknown): () => void;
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
export function createSession<C extends Credentials = Record<string, unknown>>(
  options: SessionOptions<C>,
): Session<C> {
  const realm = createRealm(options as SessionOptions);
  const { store, events, provider, unattended } = realm;
  const supply = createSupply(realm);
  const internals: Internals = {
    provider,
    fetch: realm.fetch,
    cookies: realm.cookies,
    state: () => store.state,
    ticket({ signal, waitsForLogin } = {}) {
      const need: Need = { signal, hold: waitsForLogin };
      return {
        ready: () => supply.ready(need),
        obtain: () => supply.obtain(need),
        turnDown(state) {
          need.rejected = state;
        },
      };
    },
  };

  /** Lets calls wait for work that is about to replace the tokens. */
  function track<T>(slot: "writing" | "loggingIn", work: Promise<T>): Promise<T> {
    const release = () => {
      if (realm[slot] === tracked) realm[slot] = undefined;
    };
    const tracked: Promise<void> = work.then(release, release);
    realm[slot] = tracked;
    return work;
  }

  /** Stores a new login, unless somebody logs out while it is on its way. */
  async function adopt(request: () => Promise<Outcome>): Promise<void> {
    checkOpen(realm);
    await store.sync();
    const before = store.state;
    const outcome = await request();
    if (outcome.code) throw new TokenkeepError(outcome.code, outcome.message);
    const grant = granted(outcome, { explicit: true }, realm.defaultLifetime);
    await store.commit((state) => (loggedOutSince(before, state) ? state : grant(state)));
    if (loggedOutSince(before, store.state)) {
      throw new LoginRequiredError("no-tokens", "A logout came after this login.");
    }
  }

  async function logIn(given: Credentials | undefined): Promise<Outcome> {
    check(provider.login, "provider.login", "set in order to log in");
    const found = given ?? (await unattended?.get()) ?? {};
    const isForm = found instanceof FormData || found instanceof URLSearchParams;
    return sendCredentials(realm, isForm ? Object.fromEntries(found) : found);
  }

  const session: Session<C> = {
    login: (credentials) =>
      track(
        "loggingIn",
        adopt(() => logIn(credentials)),
      ),
    setTokens: (result) =>
      track(
        "writing",
        adopt(async () => {
          const reply = await within(realm.timeout, (signal) => toReply(result, signal));
          const read = (by: Provider) => interpret(reply, by, false, "setTokens()", []);
          const outcome = read(provider);
          // The provider's `read` is for its own replies, and this one may come from elsewhere.
          const plain = outcome.code ? read({}) : outcome;
          return plain.code ? { ...plain, code: "bad-token-reply" } : plain;
        }),
      ),
    async logout() {
      checkOpen(realm);
      let last: State = {};
      const clear = loggedOut();
      const fault = await track(
        "writing",
        store.commit((state) => {
          last = state;
          return clear(state);
        }),
      );
      // A cookie may be there without a record of it.
      if ((last.tokens || provider.cookie) && provider.logout) {
        const outcome = await sendTokens(realm, "logout", last);
        if (outcome.code) events.failed(new TokenkeepError("auth-unavailable", outcome.message));
      }
      // This realm is logged out, but the others are not yet.
      if (fault) throw fault;
    },
    async getTokens() {
      await realm.writing;
      await store.sync().catch((error) => {
        if (!store.loaded) throw error;
      });
      return store.state.tokens && { ...store.state.tokens };
    },
    async getAccessToken({ signal, rejected } = {}) {
      if (!store.loaded) await abortable(store.sync(), signal);
      const isRejected = rejected && rejected === store.state.tokens?.access_token;
      const { tokens } = await supply.obtain({
        signal,
        rejected: isRejected ? store.state : undefined,
      });
      check(tokens?.access_token, "cookieOnly", "off for a session to have an access token");
      return tokens.access_token;
    },
    async refresh() {
      await realm.writing;
      if (!store.loaded) await store.sync();
      await supply.obtain({ rejected: store.state, forced: true });
    },
    getState: () => events.snapshot,
    subscribe: (listener) => events.on("state", listener),
    on(event, listener) {
      checkChoice("event", event, "login", "refresh", "logout", "login-required", "error");
      return events.on<keyof SessionEvents>(event, listener as (payload: unknown) => unknown);
    },
    async close() {
      realm.closed = true;
      await Promise.all([supply.idle(), realm.loggingIn, realm.writing]).catch(ignore);
      await store.close();
      events.clear();
    },
  };
  return withInternals(session, internals);
}
