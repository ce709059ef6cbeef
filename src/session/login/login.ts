// `login()`, and the step that it shares with `setTokens()`: storing a new login.
import { check } from "../../checks.js";
import { LoginRequiredError } from "../../errors.js";
import { replyWithoutTokens, withReply } from "../../providers/login-reply.js";
import { errorOf } from "../../providers/outcome.js";
import type { Credentials } from "../../providers/provider.js";
import { identityInCredentials, identityOf } from "../../record/identity.js";
import { loggedOutSince } from "../../record/same-user.js";
import type { State } from "../../record/state.js";
import { loggedIn, renewed } from "../../record/transitions.js";
import { areEqual, areRepeatable } from "../../replies/credentials.js";
import { isRejection } from "../../replies/verdict.js";
import { type Context, checkOpen } from "../context.js";
import { sendCredentials } from "../requests/login-request.js";
import { toNewTokens } from "../requests/new-tokens.js";
import type { Change } from "../store/store.js";
import { markBrowserSession } from "./browser-session.js";

type Given = Credentials | undefined;

/** Runs `work`, which is given the function that stores the login. A logout in the meantime wins. */
export async function unlessLoggedOut<T>(
  context: Context,
  work: (save: (change: Change) => Promise<unknown>) => Promise<T>,
): Promise<T> {
  const { store } = context;
  checkOpen(context);
  await store.sync();
  const initial = store.state;
  const result = await work((change) =>
    store.commit((state) => (loggedOutSince(initial, state) ? state : change(state))),
  );
  if (!loggedOutSince(initial, store.state)) return result;
  throw new LoginRequiredError("no-tokens", "A logout came after this login.");
}

function toPlain(credentials: Given): Given {
  const isForm = credentials instanceof FormData || credentials instanceof URLSearchParams;
  return isForm ? Object.fromEntries(credentials) : (credentials ?? undefined);
}

/** Resolves to the reply, without its tokens. */
function logIn(context: Context, given: Given, remember: boolean): Promise<unknown> {
  const { provider, store, automaticLogin } = context;
  return unlessLoggedOut(context, async (save) => {
    check(provider.login, "provider.login", "set in order to log in");
    // A login that is only in memory ends with the page in any case.
    const endsWithPage = context.storage.traits?.isVolatile && !context.hasBrowserCookie;
    const browserSession = remember || endsWithPage ? undefined : markBrowserSession();
    const credentials = given ?? toPlain(await automaticLogin?.get()) ?? {};
    const isOwn = !!automaticLogin && (!given || areEqual(given, context.credentials));
    const origin = { ...identityInCredentials(credentials), explicit: !isOwn, browserSession };
    const known = store.state.tokens && identityOf(store.state);
    // A rate limit is not retried: the caller is waiting, and decides what to do about it.
    const send = () => sendCredentials(context, credentials, { retryOn: ["outage"] }, known);
    let id: string | undefined;
    const isCurrent = (state: State) => !!state.tokens && state.login === id;

    const outcome = await context.strategy.logIn({
      async send() {
        const outcome = await send();
        if (isOwn || !isRejection(outcome.verdict))
          automaticLogin?.noteOutcome(credentials, outcome);
        if (outcome.verdict) return outcome;
        const tokens = toNewTokens(context, outcome);
        id = tokens.id;
        await save((state) => loggedIn(state, tokens, origin));
        return outcome;
      },
      isCurrent: () => isCurrent(store.state),
      async repeat() {
        if (!areRepeatable(credentials)) return false;
        const outcome = await send();
        if (outcome.verdict) return false;
        const tokens = toNewTokens(context, outcome);
        await save((state) => (isCurrent(state) ? renewed(state, tokens) : state));
        return true;
      },
    });
    if (outcome.verdict) throw withReply(errorOf(outcome), outcome);
    return replyWithoutTokens(outcome);
  });
}

/** Equal logins in flight share a request: React's StrictMode runs an effect twice, and a code works once. */
export function createLogin(context: Context) {
  let latest: { key: unknown; done: Promise<unknown> } | undefined;

  return (given: Given, remember: boolean): Promise<unknown> => {
    const credentials = toPlain(given);
    // The key has a copy, since the caller may change its object and call again. It has the
    // count of logouts, since a login from before a logout is going to be dropped.
    const key = [credentials && { ...credentials }, remember, context.logouts.count];
    if (latest && areEqual(latest.key, key)) return latest.done;
    const done = logIn(context, credentials, remember).finally(() => {
      if (latest?.done === done) latest = undefined;
    });
    latest = { key, done };
    return done;
  };
}
