import { TokenkeepError } from "../errors.js";
import type { Backend } from "../providers/exchange.js";
import { randomId } from "../random-id.js";
import { proofIn } from "../record/state.js";
import { loggedOut } from "../record/transitions.js";
import type { Events } from "./events.js";
import type { Pending } from "./pending.js";
import { sendTokens } from "./requests.js";
import type { Store } from "./store.js";

export interface LogoutParts {
  store: Store;
  backend: Backend;
  events: Pick<Events, "report">;
  writing: Pending;
}

/** Clears the storage, then tells the server if it can. */
export async function logOut({ store, backend, events, writing }: LogoutParts): Promise<void> {
  const { provider } = backend;
  const [at, id] = [Date.now(), randomId()];
  const { before, fault } = await writing.track(store.commit((state) => loggedOut(state, at, id)));
  // A cookie may be there without a record of it.
  if (provider.logout && (proofIn(before).tokens || provider.cookie)) {
    const outcome = await sendTokens(backend, "logout", before);
    if (outcome.verdict) events.report(new TokenkeepError("auth-unavailable", outcome.message));
  }
  // This realm is logged out, but the others are not yet.
  if (fault) throw fault;
}
