// A browser takes the cookie of any response, even of a call from before a logout. With a rolling
// session, that puts the earlier user's cookie back.
import type { Backend } from "../providers/token-request.js";
import { compare, identityInGrant, identityOf } from "../record/identity.js";
import { isRefused } from "../replies/verdict.js";
import { ignore } from "../wait.js";
import type { Pending } from "./pending.js";
import { askUser } from "./proof.js";
import type { Store } from "./store.js";

export interface LateCookieParts {
  store: Store;
  backend: Backend;
  writing: Pending;
  loggingIn: Pending;
  logOut(): Promise<void>;
}

/** Returns what to call when such a response has come. It logs out unless the cookie is still the login's. */
export function createCookieCheck({
  store,
  backend,
  writing,
  loggingIn,
  logOut,
}: LateCookieParts): () => void {
  let isChecking = false;
  /** A response has come since the `user` route was last asked. */
  let hasNews = false;

  async function isForeign(): Promise<boolean> {
    await loggingIn.settled;
    const { state } = store;
    if (!state.tokens) return true;
    const answer = await askUser(backend, state);
    if (!answer || store.state.login !== state.login || loggingIn.settled) return false;
    if (answer.verdict) return isRefused(answer.verdict);
    return compare(identityOf(state), identityInGrant(answer.grant)) === "different";
  }

  async function check(): Promise<void> {
    isChecking = true;
    let mustEnd = false;
    while (hasNews && !mustEnd) {
      hasNews = false;
      mustEnd = await isForeign();
    }
    isChecking = false;
    if (mustEnd) logOut().catch(ignore);
  }

  return () => {
    hasNews = true;
    // No call may go out meanwhile: it might go as the earlier user.
    if (!isChecking) writing.track(check());
  };
}
