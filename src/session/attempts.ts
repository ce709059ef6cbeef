// Each token request that a renewal can make, and how its outcome is stored.

import type { Failure, Outcome } from "../providers/outcome.js";
import type { Credentials } from "../providers/provider.js";
import type { Backend, Limits } from "../providers/token-request.js";
import { identityInCredentials } from "../record/identity.js";
import type { State } from "../record/state.js";
import {
  bearerFailed,
  bearerWorked,
  type Delivery,
  loggedIn,
  loginFailed,
  refreshFailed,
  renewed,
  restoreFailed,
  setAsideFailed,
} from "../record/transitions.js";
import { isRefused } from "../replies/verdict.js";
import type { Carriage } from "./carriage.js";
import type { Claims, Turn } from "./claim.js";
import { type DeliveryRules, deliver } from "./delivery.js";
import { PASSING, sendCredentials, sendRefresh } from "./requests.js";
import type { SharedCookie } from "./shared-cookie.js";
import type { Unattended } from "./unattended.js";

/** `lost`: another realm was first, or a login or logout made the result unwanted. */
export type Result = "stored" | "lost" | Failure;

/** Stands around each token request of a renewal, under the claim. It may answer in its place. */
export type Overseer = (
  kind: "login" | "refresh",
  send: () => Promise<Outcome>,
) => Promise<Outcome>;

/** Each makes its request under the claim, if the record is still `seen`. */
export interface Attempts {
  refresh(seen: State): Promise<Result>;
  tryBearer(seen: State): Promise<Result>;
  trySetAside(seen: State): Promise<Result>;
  /** A refresh by the cookie alone, whose refusal ends nothing. */
  restore(seen: State): Promise<Result>;
  logIn(seen: State, credentials: Credentials): Promise<Result>;
  oversee(overseer: Overseer): void;
}

interface Recipe {
  send(turn: Turn): Promise<Outcome>;
  onSuccess(state: State, delivery: Delivery): State;
  onFailure(state: State, failure: Failure, now: number): State;
}

export interface AttemptParts {
  claims: Claims;
  backend: Backend;
  unattended: Unattended | undefined;
  cookie: SharedCookie | undefined;
  carriage: Carriage | undefined;
  rules: DeliveryRules;
}

export function createAttempts(parts: AttemptParts): Attempts {
  const { claims, backend, cookie, carriage, rules } = parts;
  let overseer: Overseer = (_kind, send) => send();

  async function run(seen: State, { send, onSuccess, onFailure }: Recipe): Promise<Result> {
    const result = await claims.take(seen, async (turn): Promise<Result> => {
      const outcome = await send(turn);
      if (outcome.verdict) {
        const now = Date.now();
        const counted = await turn.fail((state) => onFailure(state, outcome, now));
        return counted ? outcome : "lost";
      }
      const delivery = deliver(outcome, rules);
      await turn.succeed((state) => onSuccess(state, delivery));
      return "stored";
    });
    return result ?? "lost";
  }

  function refreshing(onFailure: Recipe["onFailure"], retryOn: Limits["retryOn"]): Recipe {
    const send = ({ from, since, startedAt, signal }: Turn) =>
      overseer("refresh", () =>
        sendRefresh(backend, from, {
          startedAt,
          signal,
          retryOn,
          inTurn: cookie?.takeTurn,
          openTransport: carriage?.routeFor(from, since),
        }),
      );
    return { send, onSuccess: renewed, onFailure };
  }

  return {
    refresh: (seen) => run(seen, refreshing(refreshFailed, PASSING)),
    trySetAside: (seen) => run(seen, refreshing(setAsideFailed, [])),
    tryBearer: (seen) => run(seen, { ...refreshing(bearerFailed, []), onSuccess: bearerWorked }),
    restore: (seen) => run(seen, refreshing(restoreFailed, PASSING)),
    logIn: (seen, credentials) =>
      run(seen, {
        async send({ startedAt, signal }) {
          const limits = { startedAt, signal, retryOn: PASSING };
          const outcome = await overseer("login", () =>
            sendCredentials(backend, credentials, limits),
          );
          // Even if the outcome is no longer wanted: the server has counted the refusal.
          if (isRefused(outcome.verdict)) parts.unattended?.noteRefusal(credentials);
          else if (!outcome.verdict) parts.unattended?.forgetRefusal();
          return outcome;
        },
        onSuccess: (state, delivery) =>
          loggedIn(state, delivery, { ...identityInCredentials(credentials), explicit: false }),
        onFailure: loginFailed,
      }),
    oversee(given) {
      overseer = given;
    },
  };
}
