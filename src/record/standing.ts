// How long a login can last without a person, as far as the record shows.
import type { Provider } from "../providers/provider.js";
import { refreshesByAsking } from "../providers/traits.js";
import { canRefresh } from "./next-step.js";
import type { State } from "./state.js";

/** When every token is past use by the server's own figures, in Unix milliseconds. */
export function endOfLogin(provider: Provider, state: State): number {
  if (!state.tokens) return -Infinity;
  const { expires = Infinity, refreshExpires = Infinity } = state;
  // The `user` route can tell that a session lives, but gives none a new life.
  const isRenewable = canRefresh(provider, state) && !refreshesByAsking(provider);
  return isRenewable ? Math.max(expires, refreshExpires) : expires;
}
