// The check of whose cookie the browser has, for when a response may have set an outdated one. A
// server that sets its cookie in every response does so even for a call from before a logout.
import { compare, identityOf } from "../../record/identity.js";
import type { Identity } from "../../record/state.js";
import { isRejection } from "../../replies/verdict.js";
import { ignore, sleep } from "../../wait.js";
import type { Context } from "../context.js";
import { askUser, identityIn } from "../requests/user-route.js";
import type { OtherTabs } from "./other-tabs.js";
import type { Enqueue } from "./queue.js";

/** The check may be queued behind a slow request, and calls do not wait for it longer than this. */
const CHECK_WAIT = 5000;

/** Asks the `user` route whether the cookie is this user's. It cannot tell that of a refresh cookie. */
export async function compareCookieWith(context: Context, user: Identity) {
  const answer =
    context.provider.cookie === "session" && (await askUser(context, context.store.state));
  if (!answer) return "unknown";
  if (answer.verdict) return isRejection(answer.verdict) ? "different" : "unknown";
  return compare(user, identityIn(context, answer));
}

export function endLogin({ events, logouts }: Context): void {
  events.log("log out: a late response may have set an earlier user's cookie.");
  logouts.logOut().catch(ignore);
}

/** Returns the function that checks the cookie, and logs out if it is the wrong one. */
export function createCookieCheck(context: Context, enqueue: Enqueue, tabs: OtherTabs): () => void {
  const { store, pending } = context;
  let isQueued = false;

  async function isWrong(): Promise<boolean> {
    isQueued = false;
    await store.sync().catch(ignore);
    const { state } = store;
    // A tab with another storage may have logged in since this record was written.
    const login = tabs.lastLogin();
    const otherTabsUser = login && login.at > (state.loggedOutAt ?? 0) && (login.user ?? {});
    const expected = state.tokens && !state.cookieChanged ? identityOf(state) : otherTabsUser;
    const differs = !expected || (await compareCookieWith(context, expected)) === "different";
    // A login that has begun in the meantime sets the cookie anew.
    return differs && store.state.login === state.login && !pending.settled("login");
  }

  async function check(): Promise<void> {
    isQueued = true;
    await pending.settled("login");
    if (await enqueue(isWrong)) endLogin(context);
  }

  return () => {
    // Only the `user` route can tell one user's cookie from another's.
    if (isQueued || (store.state.tokens && !context.hasUserRoute)) return;
    // Calls wait for the check, since they might otherwise be sent as the earlier user.
    pending.track("write", sleep(CHECK_WAIT, undefined, check()));
  };
}
