import { LoginRequiredError, TokenkeepError } from "../errors.js";
import { type Fetch, globalFetch } from "../http/fetch.js";
import { check, checkChoice, checkFunction, checkNumber, MAX_DELAY } from "../options.js";
import { toReply } from "../providers/exchange.js";
import { interpret, type Outcome } from "../providers/outcome.js";
import type { CookieSupport, Credentials, Provider, Tokens } from "../providers/provider.js";
import type { TokenStorage } from "../storage/contract.js";
import { memoryStorage } from "../storage/memory.js";
import { abortable, ignore, within } from "../wait.js";
import { createEvents, type Logger, type SessionEvents, type SessionState } from "./events.js";
import { loggedOutSince, splitCredentials } from "./identity.js";
import type { Realm } from "./realm.js";
import { checkOpen } from "./renewal.js";
import { sendCredentials, sendTokens } from "./requests.js";
import type { State } from "./state.js";
import { createStore } from "./store.js";
import { createSupply, type Supply } from "./supply.js";
import { granted, loggedOut } from "./transitions.js";
import { type CredentialsSource, createUnattended } from "./unattended.js";

/** Options of {@link createSession}. Durations are in milliseconds. */
export interface SessionOptions<C extends Credentials = Credentials> {
  /** How tokens are obtained: `endpoints()`, `oauth2()` or your own. */
  provider: Provider<C>;
  /** Where they are kept. Default: a new `memoryStorage()`. */
  storage?: TokenStorage | undefined;
  /** With these the session logs in by itself when it has to. They are never stored. */
  credentials?: CredentialsSource<NoInfer<C>> | undefined;
  /** Renew this long before expiry, but never before half the token's life. Default 60 000. */
  refreshMargin?: number | undefined;
  /** For replies that give no expiry. Default: use the token until the server rejects it. */
  defaultLifetime?: number | undefined;
  /** For one renewal, retries and body included. Default 30 000. */
  timeout?: number | undefined;
  /** Gets events at `debug` and faults at `warn`, never a secret. Default: none. */
  logger?: Logger | undefined;
  /** The transport for token requests. Default: the global `fetch`. */
  fetch?: Fetch | undefined;
  /** Keeps cookies outside a browser: `cookieSupport()` from `tokenkeep/node`. Default: none. */
  cookies?: CookieSupport | undefined;
}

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

export interface Internals extends Supply {
  realm: Realm;
}

const INTERNALS = /* @__PURE__ */ Symbol();

/** What clients use. A function, so that logging a session prints no token. */
export function internalsOf(session: unknown): Internals {
  const reveal = (session as { [INTERNALS]?: () => Internals } | undefined)?.[INTERNALS];
  check(reveal, "session", "the result of createSession()");
  return reveal();
}

function createRealm(options: SessionOptions): Realm {
  const provider = options?.provider;
  check(provider && typeof provider === "object", "provider", "endpoints(), oauth2() or an object");
  const { storage = memoryStorage(), credentials, defaultLifetime, cookies } = options;
  const { refreshMargin = 60_000, timeout = 30_000 } = options;
  for (const name of ["login", "refresh", "logout", "read", "isRefused"] as const) {
    checkFunction(`provider.${name}`, provider[name]);
  }
  check(storage?.update, "storage", "an adapter, such as indexedDbStorage()");
  check(
    credentials === undefined || (Object(credentials) === credentials && provider.login),
    "credentials",
    "an object or a function, for a provider with `login`",
  );
  checkNumber("refreshMargin", refreshMargin);
  checkNumber("defaultLifetime", defaultLifetime, 1);
  checkNumber("timeout", timeout, 1);
  checkFunction("fetch", options.fetch);

  const unattended = credentials && createUnattended(credentials, timeout);
  const events = createEvents(options.logger, () => !!unattended && !unattended.refused);
  const realm: Realm = {
    provider,
    fetch: options.fetch ?? globalFetch,
    timeout: Math.min(timeout, MAX_DELAY),
    cookies,
    refreshMargin,
    defaultLifetime,
    unattended,
    events,
    presence: storage.presence,
    store: createStore(storage, {
      failed: events.failed,
      changed(...change) {
        realm.onChange?.();
        events.changed(...change);
      },
    }),
  };
  return realm;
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
  const internals: Internals = { ...supply, realm };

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
  async function adopt(request: () => Promise<[Outcome, name?: number]>): Promise<void> {
    checkOpen(realm);
    await store.sync();
    const before = store.state;
    const [outcome, name] = await request();
    if (outcome.code) throw new TokenkeepError(outcome.code, outcome.message);
    const grant = granted(outcome, { explicit: true, name }, realm.defaultLifetime);
    await store.commit((state) => (loggedOutSince(before, state) ? state : grant(state)));
    if (loggedOutSince(before, store.state)) {
      throw new LoginRequiredError("no-tokens", "A logout came after this login.");
    }
  }

  async function logIn(given: Credentials | undefined): Promise<[Outcome, name?: number]> {
    check(provider.login, "provider.login", "set in order to log in");
    const found = given ?? (await unattended?.get()) ?? {};
    const isForm = found instanceof FormData || found instanceof URLSearchParams;
    const credentials = isForm ? Object.fromEntries(found) : found;
    const outcome = await sendCredentials(realm, credentials);
    if (unattended) {
      const isRefusal = outcome.code === "login-refused";
      unattended.refused = isRefusal ? JSON.stringify(credentials) : undefined;
    }
    return [outcome, splitCredentials(credentials).name];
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
          return [plain.code ? { ...plain, code: "bad-token-reply" } : plain];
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
  return Object.assign(session, { [INTERNALS]: () => internals });
}
