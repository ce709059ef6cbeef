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

  async function isForeign(): Promise<boolean> {
    await loggingIn.settled;
    const { state } = store;
    if (!state.tokens) return true;
    const answer = await askUser(backend, state);
    if (!answer || store.state.login !== state.login || loggingIn.settled) return false;
    if (answer.verdict) return isRefused(answer.verdict);
    return compare(identityOf(state), identityInGrant(answer.grant)) === "different";
  }

  return () => {
    if (isChecking) return;
    isChecking = true;
    const check = isForeign().then((mustEnd) => {
      isChecking = false;
      if (mustEnd) logOut().catch(ignore);
    });
    // No call may go out meanwhile: it might go as the earlier user.
    writing.track(check);
  };
}
