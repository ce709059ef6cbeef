// Each token request that a renewal can make, and how its outcome is stored.
import type { Backend } from "../providers/exchange.js";
import type { Failure, Outcome } from "../providers/outcome.js";
import type { Credentials } from "../providers/provider.js";
import { identityInCredentials } from "../record/identity.js";
import type { State } from "../record/state.js";
import {
  type Delivery,
  loggedIn,
  loginFailed,
  refreshFailed,
  renewed,
  setAsideFailed,
} from "../record/transitions.js";
import type { Claims, Turn } from "./claim.js";
import { deliver } from "./delivery.js";
import { PASSING, sendCredentials, sendTokens } from "./requests.js";

/** `lost`: another realm was first, or a login or logout made the result unwanted. */
export type Result = "stored" | "lost" | Failure;

/** Each makes its request under the claim, if the record is still `seen`. */
export interface Attempts {
  refresh(seen: State): Promise<Result>;
  trySetAside(seen: State): Promise<Result>;
  logIn(seen: State, credentials: Credentials): Promise<Result>;
}

interface Recipe {
  send(turn: Turn): Promise<Outcome>;
  onSuccess(state: State, delivery: Delivery): State;
  onFailure(state: State, failure: Failure, now: number): State;
}

export function createAttempts(
  claims: Claims,
  backend: Backend,
  defaultLifetime: number | undefined,
): Attempts {
  async function run(seen: State, { send, onSuccess, onFailure }: Recipe): Promise<Result> {
    const result = await claims.take(seen, async (turn): Promise<Result> => {
      const outcome = await send(turn);
      if (outcome.verdict) {
        const now = Date.now();
        const counted = await turn.fail((state) => onFailure(state, outcome, now));
        return counted ? outcome : "lost";
      }
      const delivery = deliver(outcome, defaultLifetime);
      await turn.succeed((state) => onSuccess(state, delivery));
      return "stored";
    });
    return result ?? "lost";
  }

  return {
    refresh: (seen) =>
      run(seen, {
        send: ({ from, startedAt, signal }) =>
          sendTokens(backend, "refresh", from, { startedAt, signal, retryOn: PASSING }),
        onSuccess: renewed,
        onFailure: refreshFailed,
      }),
    trySetAside: (seen) =>
      run(seen, {
        send: ({ from, startedAt, signal }) =>
          sendTokens(backend, "refresh", from, { startedAt, signal }),
        onSuccess: renewed,
        onFailure: setAsideFailed,
      }),
    logIn: (seen, credentials) =>
      run(seen, {
        send: ({ startedAt, signal }) =>
          sendCredentials(backend, credentials, { startedAt, signal, retryOn: PASSING }),
        onSuccess: (state, delivery) =>
          loggedIn(state, delivery, { ...identityInCredentials(credentials), explicit: false }),
        onFailure: loginFailed,
      }),
  };
}
