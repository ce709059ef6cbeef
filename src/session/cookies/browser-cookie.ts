// The strategy for a login that the server keeps in a browser's cookie. A page can neither read that
// cookie nor stop a response from setting it. So there are two rules:
//
// 1. Logins, refreshes and logouts take turns in one queue. A login or a logout that cannot wait
//    goes ahead, and is sent again when its turn comes, so that its response is the last.
// 2. When a response may have set an outdated cookie all the same, the session checks whose cookie
//    the browser has, and logs out if it is the wrong one. That is in `check.ts`.
import { parseURL } from "../../http/url.js";
import type { Failure, Outcome } from "../../providers/outcome.js";
import { randomId } from "../../random-id.js";
import { compare, identityOf } from "../../record/identity.js";
import type { Identity, State } from "../../record/state.js";
import { hasValidToken } from "../../record/tokens.js";
import { isTransient } from "../../replies/verdict.js";
import { ignore, latch, sleep } from "../../wait.js";
import type { Context } from "../context.js";
import { isFromEarlierBrowserSession, NOT_REMEMBERED } from "../login/browser-session.js";
import { identityIn } from "../requests/user-route.js";
import { compareCookieWith, createCookieCheck, endLogin } from "./check.js";
import { type CookieMessage, joinOtherTabs } from "./other-tabs.js";
import { createQueue } from "./queue.js";
import {
  type CookieState,
  isSettled,
  openCookieState,
  withoutPendingLogout,
  withPendingLogout,
} from "./shared-state.js";
import type { LoginRequest, LogoutRequest, Strategy } from "./strategy.js";

/** How long a login waits for its turn. That is a little longer than a closed page is waited for. */
const LOGIN_WAIT = 2500;

const LOGGED_OUT: Failure = { verdict: "unconfirmed", message: "A logout is pending." };

export function createBrowserCookieStrategy(context: Context): Strategy {
  const { provider, store, events, pending } = context;
  const url = provider.traits?.cookieURL;
  const scope = (url && parseURL(url)?.href) || "";
  const cookieName = `tokenkeep:cookie:${scope}`;
  const edit = openCookieState(scope);
  const enqueue = createQueue(cookieName, edit);
  const tabs = joinOtherTabs(context, cookieName);
  const read = () => edit(ignore);
  const markPending = (at: number, user?: Identity) =>
    edit((it) => withPendingLogout(it, at, user));
  const checkCookie = createCookieCheck(context, enqueue, tabs);

  // The cookie may outlive the browser session, so a login that must not is logged out.
  edit((state) => {
    if (!isFromEarlierBrowserSession(state)) return undefined;
    events.log(NOT_REMEMBERED);
    return { ...state, browserSession: undefined, owed: Date.now() };
  });
  store.subscribe(({ previous, next, remote }) => {
    if (!next.tokens || next.login === previous?.login) return;
    // The cookie of a new login has replaced the one that a logout was pending for. A logout in
    // this same millisecond came after the login.
    const loggedInAt = remote ? (next.issued ?? 0) : Date.now();
    edit((it) => withoutPendingLogout(it, loggedInAt - 1));
    if (!remote) noteOwner(next);
  });

  /** Notes whose cookie it is. A login that the server has handled by itself is found out here. */
  async function noteOwner(state: State): Promise<void> {
    const user = identityOf(state);
    const isRestored = !pending.settled("login", "write");
    const wasOtherUsers = (it: CookieState) => compare(it.user ?? {}, user) === "different";
    const before = await edit((it) => {
      // A login that is only restored from the cookie does not know whether it is to be remembered.
      const { browserSession } = isRestored && !wasOtherUsers(it) ? it : state;
      return { ...it, user, browserSession };
    });
    if (isRestored && wasOtherUsers(before) && store.state === state) announceLogin();
  }

  function announceLogin(): void {
    const { state } = store;
    tabs.send({ kind: "login", at: Date.now(), id: `${state.login}`, user: identityOf(state) });
  }

  async function sendLogin(login: LoginRequest): Promise<Outcome> {
    const outcome = await login.send();
    // The app may leave the page as soon as `login()` resolves, so the notes of it must be stored.
    await read();
    if (login.isCurrent()) announceLogin();
    // A logout has dropped this login, but not the cookie that its response has set.
    else if (!outcome.verdict) checkCookie();
    else if (outcome.mayHaveSetCookie) {
      // It is not known who is logged in now, so no tab may go on showing the earlier user.
      const message: CookieMessage = { kind: "login", at: Date.now(), id: randomId() };
      tabs.receive(message);
      tabs.send(message);
    }
    return outcome;
  }

  async function setCookieAgain(login: LoginRequest): Promise<void> {
    events.log("log in again: a slow request may have replaced the new cookie.");
    const match = (await login.repeat())
      ? "same"
      : await compareCookieWith(context, identityOf(store.state));
    if (!login.isCurrent()) return;
    // A courier aborts the refresh that a login has overtaken, so that one has set no cookie.
    const isRight =
      match === "same" || (match === "unknown" && context.courierTransport?.outlivesPage());
    if (isRight) announceLogin();
    else endLogin(context);
  }

  async function logIn(login: LoginRequest): Promise<Outcome> {
    // A logout that was asked for just before must get its place in the queue first.
    await pending.settled("logout");
    const turn = latch();
    let sending: Promise<Outcome> | undefined;
    function sendOnce(): Promise<Outcome> {
      sending ??= sendLogin(login);
      return sending;
    }
    enqueue(async () => {
      const wentAhead = !!sending;
      turn.open();
      await sendOnce().catch(ignore);
      if (wentAhead && login.isCurrent()) await pending.track("write", setCookieAgain(login));
    }).catch(turn.open);
    await sleep(LOGIN_WAIT, undefined, turn.opened);
    return sendOnce();
  }

  /** The first request leaves at once, since the page may close. Resolves to its outcome if that counts. */
  async function sendAhead({ at, send }: LogoutRequest): Promise<Outcome | undefined> {
    const sending = send();
    const hasOvertaken = (await read()).sentAt !== undefined;
    if (hasOvertaken) await markPending(at);
    const outcome = await sending;
    if (outcome.verdict) await markPending(at);
    return hasOvertaken ? undefined : outcome;
  }

  function logOut(request: LogoutRequest, isFirstTry: boolean): Promise<Failure | undefined> {
    const { at, send, complete } = request;
    const first = isFirstTry ? sendAhead(request) : undefined;
    async function inTurn() {
      const outcome = await first;
      const isConfirmed = outcome && !outcome.verdict;
      // Another tab may have told the server, or logged in. The browser would then send the new cookie.
      if (!isConfirmed && isSettled(await read(), at)) return undefined;
      const failure = await complete(outcome ?? (await send()));
      // Without a refresh route, the cookie cannot bring the login back.
      if (!failure || (!provider.refresh && !isTransient(failure.verdict))) {
        await edit((it) => withoutPendingLogout({ ...it, browserSession: undefined }, at));
      } else if (!isTransient(failure.verdict)) await markPending(at, request.identity());
      return failure;
    }
    return enqueue(inTurn).catch(ignore);
  }

  /** While a logout is pending, the cookie restores no login, unless it proves to be another user's. */
  const refresh: Strategy["refresh"] = async (send) => {
    // Without a logout route it stays pending, so `refresh()` must be able to take up a new login.
    if (!provider.logout && pending.settled("refresh")) return send(enqueue);
    let { owed, user } = await read();
    if (owed && !user?.subject && !user?.claims) return LOGGED_OUT;
    const outcome = await send((request, signal) =>
      // A logout may fail, or a login cancel it, while the refresh waits for its turn.
      enqueue((state) => {
        ({ owed, user } = state);
        return request();
      }, signal),
    );
    if (!owed || outcome.verdict) return outcome;
    return compare(user ?? {}, identityIn(context, outcome)) === "different" ? outcome : LOGGED_OUT;
  };

  return {
    cookieName,
    enqueue,
    refresh,
    logIn,
    logOut,
    beforeLogout(at) {
      // A page that closes does not see the answer. If the server is likely to reject the request,
      // or the next page would restore the login, the logout counts as pending from the start.
      const { state } = store;
      const mayComeBack = context.restores || (state.tokens && !hasValidToken(state, at));
      return provider.logout && mayComeBack ? markPending(at) : undefined;
    },
    afterLogout: (at, id) => tabs.send({ kind: "logout", at, id }),
    pendingLogout: async () => (await read()).owed,
    onLateResponse: provider.cookie === "session" ? checkCookie : undefined,
    close: tabs.close,
  };
}
