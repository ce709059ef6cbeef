// The two ways in which a program begins a login: `login()` and `setTokens()`.
import { check } from "../checks.js";
import { LoginRequiredError } from "../errors.js";
import { loginErrorOf, replyWithoutTokens } from "../providers/login-reply.js";
import { errorOf, interpret, type Outcome, type Success } from "../providers/outcome.js";
import type { Credentials, Provider } from "../providers/provider.js";
import { isResponse, toReply } from "../providers/result.js";
import type { Backend } from "../providers/token-request.js";
import { loggedOutSince } from "../record/continuity.js";
import { identityInCredentials, identityOf } from "../record/identity.js";
import { canRefresh } from "../record/next-step.js";
import type { State } from "../record/state.js";
import { type Delivery, loggedIn, renewed } from "../record/transitions.js";
import { areEqual, areRepeatable, secretsOf } from "../replies/credentials.js";
import { type Expiry, endOfKeptToken } from "../replies/expiry.js";
import { isRefused } from "../replies/verdict.js";
import { ignore, within } from "../wait.js";
import { markBrowserSession } from "./browser-session.js";
import { loginInTurn } from "./cookie-login.js";
import type { JoinedCookie } from "./cookie-news.js";
import { type DeliveryRules, deliver } from "./delivery.js";
import type { Pending } from "./pending.js";
import { withUser } from "./proof.js";
import { sendCredentials } from "./requests.js";
import type { Change, Store } from "./store.js";
import type { Unattended } from "./unattended.js";

export interface LoginParts {
  store: Store;
  backend: Backend;
  unattended: Unattended | undefined;
  cookie: JoinedCookie | undefined;
  /** The record goes with this realm, so it is never remembered. */
  isVolatile: boolean;
  loggingIn: Pending;
  /** A courier's worker can, where a page cannot. */
  canAbortRefresh(): boolean;
  logOut(): Promise<void>;
  rules: DeliveryRules;
  checkOpen(): void;
}

export interface Logins {
  /** Resolves to the reply, without its tokens. */
  login(credentials: Credentials | undefined, remember: boolean): Promise<unknown>;
  setTokens(result: unknown): Promise<void>;
  /** A login that is on its way will be dropped, so an equal one must not share its fate. */
  noteLogout(): void;
}

/** A new login that is ready to be stored. */
interface Arrival {
  change: Change;
  reply?: unknown;
}

const USER_WAIT = 5000;

function toPlain(credentials: Credentials | undefined): Credentials | undefined {
  const isForm = credentials instanceof FormData || credentials instanceof URLSearchParams;
  return isForm ? Object.fromEntries(credentials) : (credentials ?? undefined);
}

/** `getTokens()` gives the standard names, and neither the cookies nor who the user is. */
function withWhatWasKnown(state: State, delivery: Delivery, isParsed: boolean): State {
  const { access, refresh, refreshField: given } = delivery.grant;
  const refreshField =
    isParsed && given === "refresh_token" ? (state.refreshField ?? given) : given;
  const isSame = access === state.tokens?.access_token && refresh === state.tokens?.refresh_token;
  const user = delivery.user ?? (isSame ? state.user : undefined);
  const named = { ...delivery, user, grant: { ...delivery.grant, refreshField } };
  // A session that is only a cookie has no token to know it by.
  const identity = isSame && access ? identityOf(state) : {};
  const browserSession = isSame ? state.browserSession : undefined;
  const { cookies, csrf } = isSame ? state : delivery;
  return loggedIn(
    state,
    { ...named, cookies, csrf },
    { ...identity, explicit: true, browserSession },
  );
}

export function createLogins(parts: LoginParts): Logins {
  const { store, backend, unattended, rules } = parts;
  const { provider } = backend;
  let latest:
    | { credentials: Credentials | undefined; remember: boolean; done: Promise<unknown> }
    | undefined;
  /** Of several `setTokens()`, the last counts, whichever is read first. */
  const turns = { given: 0, accepted: 0 };

  /** Stores a new login, unless somebody logs out while it is on its way. */
  async function adopt(request: () => Promise<Arrival>): Promise<unknown> {
    parts.checkOpen();
    await store.sync();
    const initial = store.state;
    const { change, reply } = await request();
    await store.commit((state) => (loggedOutSince(initial, state) ? state : change(state)));
    if (!loggedOutSince(initial, store.state)) return reply;
    // Its reply has set a cookie that the logout knew nothing of.
    if (parts.cookie && !store.state.tokens && !latest) await parts.logOut();
    throw new LoginRequiredError("no-tokens", "A logout came after this login.");
  }

  /** A login whose cookie may be an earlier user's must be made again, or else be ended. */
  async function setCookieAgain(
    credentials: Credentials,
    id: string,
    send: () => Promise<Outcome>,
  ) {
    const isCurrent = () => !!store.state.tokens && store.state.login === id;
    if (!isCurrent()) return;
    const outcome = areRepeatable(credentials) ? await send() : undefined;
    if (outcome && !outcome.verdict) {
      const delivery = deliver(outcome, rules);
      await store.commit((state) =>
        state.tokens && state.login === id ? renewed(state, delivery) : state,
      );
    } else if (isCurrent()) parts.logOut().catch(ignore);
  }

  async function requestLogin(given: Credentials | undefined, remember: boolean): Promise<Arrival> {
    check(provider.login, "provider.login", "set in order to log in");
    const browserSession = remember || parts.isVolatile ? undefined : markBrowserSession();
    const credentials = given ?? toPlain(await unattended?.get()) ?? {};
    const isOwn = !!unattended && (!given || unattended.areOwn(given));
    // The caller is waiting, and is the one to decide what to do about a rate limit.
    const known = store.state.tokens && identityOf(store.state);
    const send = () => sendCredentials(backend, credentials, { retryOn: ["outage"] }, known);
    const { cookie } = parts;
    const mend = async () => {
      await parts.loggingIn.settled;
      await setCookieAgain(credentials, delivery.id, send);
    };
    const outcome = await (cookie && !parts.canAbortRefresh()
      ? loginInTurn(cookie, send, mend)
      : send());
    if (!isRefused(outcome.verdict)) unattended?.forgetRefusal();
    else if (isOwn) unattended.noteRefusal(credentials);
    if (outcome.verdict && outcome.mayHaveSetCookie) cookie?.doubt();
    if (outcome.verdict)
      throw loginErrorOf(outcome, [...secretsOf(credentials), ...(provider.secrets ?? [])]);

    const delivery = deliver(outcome, rules);
    const origin = { ...identityInCredentials(credentials), explicit: !isOwn, browserSession };
    return {
      change: (state) => loggedIn(state, delivery, origin),
      reply: replyWithoutTokens(outcome),
    };
  }

  async function readTokens(result: unknown): Promise<Success> {
    const reply = await within(backend.timeout, (signal) => toReply(result, signal));
    const readBy = (reader: Provider) =>
      interpret(reply, { provider: reader, kind: "refresh", source: "setTokens()", secrets: [] });
    const own = readBy(provider);
    // The provider's `read` is for its own replies, and this one may come from elsewhere.
    const outcome = own.verdict ? readBy({}) : own;
    if (outcome.verdict) throw errorOf({ ...outcome, verdict: "unreadable" });
    return outcome;
  }

  async function acceptTokens(result: unknown): Promise<Arrival> {
    const turn = ++turns.given;
    const read = await readTokens(result);
    // Every call waits for `setTokens()`, so a slow `user` route is not waited for long.
    const hurried = { ...backend, timeout: Math.min(backend.timeout, USER_WAIT) };
    const proven = await withUser(hurried, read, false, {});
    const success = proven.verdict ? read : proven;
    const { access, refresh } = success.grant;
    const tokens = { access_token: access, refresh_token: refresh, expires_at: null };
    const endOf = (expiry: Expiry, now: number) =>
      endOfKeptToken(expiry, now, canRefresh(provider, { tokens }));
    const delivery = deliver(success, rules, endOf);
    const isParsed = !isResponse(result);
    if (turn < turns.accepted) return { change: (state) => state };
    turns.accepted = turn;
    return { change: (state) => withWhatWasKnown(state, delivery, isParsed) };
  }

  return {
    login(given, remember) {
      const credentials = toPlain(given);
      // React's StrictMode runs an effect twice, and a code works once.
      if (latest?.remember === remember && areEqual(latest.credentials, credentials))
        return latest.done;
      const done = adopt(() => requestLogin(credentials, remember))
        .then((reply) => {
          parts.cookie?.tell({ kind: "login", at: Date.now(), id: `${store.state.login}` });
          return reply;
        })
        .finally(() => {
          if (latest?.done === done) latest = undefined;
        });
      // A copy, since the caller may change its object and call again.
      latest = { credentials: credentials && { ...credentials }, remember, done };
      return done;
    },
    setTokens: (result) => adopt(() => acceptTokens(result)).then(ignore),
    noteLogout() {
      latest = undefined;
    },
  };
}
