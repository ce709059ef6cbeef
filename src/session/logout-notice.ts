// Tells the server of a logout. The tokens that this takes are by now only in this realm's memory.

import type { Failure } from "../providers/outcome.js";
import type { Backend, Limits } from "../providers/token-request.js";
import { providerTraits } from "../providers/traits.js";
import type { State } from "../record/state.js";
import { proofIn } from "../record/tokens.js";
import { renewed } from "../record/transitions.js";
import { isRefused } from "../replies/verdict.js";
import { deliver } from "./delivery.js";
import { PASSING, sendTokens } from "./requests.js";
import type { SharedCookie } from "./shared-cookie.js";

export interface Notice {
  /** One round of tries. It resolves to nothing once the login has ended on the server. */
  send(limits: Pick<Limits, "signal" | "onSent">): Promise<Failure | undefined>;
}

/** These say that the request is wrong, which no new token would mend. */
const FORM_FAULTS = [400, 422];

function mayRenew({ provider }: Backend, state: State, cookie: SharedCookie | undefined): boolean {
  // A revocation endpoint takes no access token as proof (RFC 7009 §2.1).
  if (!provider.refresh || providerTraits.of(provider)?.isOAuth) return false;
  // A refresh in flight is spending this token. Tabs that share a cookie take turns with it.
  if (state.claim && !cookie) return false;
  return (
    !!proofIn(state).tokens?.refresh_token ||
    !provider.needsRefreshToken ||
    state.bearer === "works"
  );
}

export function createNotice(
  backend: Backend,
  last: State,
  cookie: SharedCookie | undefined,
): Notice {
  let state = last;
  let hasRenewed = false;

  async function send(limits: Pick<Limits, "signal" | "onSent">): Promise<Failure | undefined> {
    const outcome = await sendTokens(backend, "logout", state, { ...limits, retryOn: PASSING });
    if (!outcome.verdict) return undefined;
    const blamesToken = isRefused(outcome.verdict) && !FORM_FAULTS.includes(outcome.status ?? 0);
    if (!blamesToken || hasRenewed || !mayRenew(backend, state, cookie)) return outcome;

    const renewal = await sendTokens(backend, "refresh", state, {
      signal: limits.signal,
      retryOn: PASSING,
      inTurn: cookie && ((request, signal) => cookie.takeTurn(request, signal, true)),
    });
    // A login that cannot be renewed has ended already.
    if (renewal.verdict) return isRefused(renewal.verdict) ? undefined : renewal;
    state = renewed(state, deliver(renewal, undefined));
    hasRenewed = true;
    return send(limits);
  }

  return { send };
}
