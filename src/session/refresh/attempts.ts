// The token requests that a renewal makes under the lease, and how their outcomes are stored.
import type { Failure, Outcome } from "../../providers/outcome.js";
import type { Credentials } from "../../providers/provider.js";
import { identityInCredentials } from "../../record/identity.js";
import { type Probe, probeFailed } from "../../record/probe.js";
import type { State } from "../../record/state.js";
import {
  loggedIn,
  loginFailed,
  type NewTokens,
  refreshFailed,
  renewed,
} from "../../record/transitions.js";
import { TRANSIENT } from "../../replies/verdict.js";
import type { Context } from "../context.js";
import { checksumOf } from "../login/automatic-login.js";
import { sendCredentials } from "../requests/login-request.js";
import { toNewTokens } from "../requests/new-tokens.js";
import { sendRefresh } from "../requests/refresh-request.js";
import type { Limits } from "../requests/token-request.js";
import type { HeldLease } from "./lease.js";

/** `superseded`: another instance was first, or a login or logout made the result unwanted. */
export type Result = "stored" | "superseded" | Failure;

interface Request {
  send(lease: HeldLease): Promise<Outcome>;
  onSuccess(state: State, tokens: NewTokens): State;
  onFailure(state: State, failure: Failure, now: number): State;
}

/** Makes the request only if the record is still `seen`. */
async function underLease(context: Context, seen: State, request: Request): Promise<Result> {
  const result = await context.leases.take(seen, async (lease): Promise<Result> => {
    const outcome = await request.send(lease);
    if (outcome.verdict) {
      const now = Date.now();
      const counts = await lease.fail((state) => request.onFailure(state, outcome, now));
      return counts ? outcome : "superseded";
    }
    const tokens = toNewTokens(context, outcome);
    await lease.succeed((state) => request.onSuccess(state, tokens));
    return "stored";
  });
  return result ?? "superseded";
}

function retriesFor(probe: Probe | undefined): Limits["retryOn"] {
  if (!probe) return [...TRANSIENT, "ambiguous"];
  // The other two probes are unlikely to succeed, so an outage is not worth a wait.
  return probe === "cookie" ? TRANSIENT : [];
}

export function attemptRefresh(context: Context, seen: State, probe?: Probe): Promise<Result> {
  const { renewals, strategy, courierTransport } = context;
  const retryOn = retriesFor(probe);
  return underLease(context, seen, {
    send({ from, since, startedAt, signal }) {
      const openTransport = courierTransport?.transportFor(from, since);
      const send = (enqueue: Limits["enqueue"]) =>
        sendRefresh(context, from, { startedAt, signal, retryOn, openTransport, enqueue });
      return renewals.interceptor("refresh", () => strategy.refresh(send));
    },
    onSuccess(state, tokens) {
      const next = renewed(state, tokens);
      return probe === "access token" ? { ...next, bearer: "works" } : next;
    },
    onFailure: (state, failure, now) =>
      probe ? probeFailed(state, probe, failure, now) : refreshFailed(state, failure, now),
  });
}

export function attemptLogin(context: Context, seen: State, credentials: Credentials) {
  const checksum = checksumOf(context.provider, credentials);
  return underLease(context, seen, {
    async send({ startedAt, signal }) {
      const limits = { startedAt, signal, retryOn: TRANSIENT, enqueue: context.strategy.enqueue };
      const send = () => sendCredentials(context, credentials, limits);
      const outcome = await context.renewals.interceptor("login", send);
      // This counts even if the outcome is no longer wanted, as it does for the server.
      context.automaticLogin?.noteOutcome(credentials, outcome);
      return outcome;
    },
    onSuccess: (state, tokens) => loggedIn(state, tokens, identityInCredentials(credentials)),
    onFailure: (state, failure, now) => loginFailed(state, failure, checksum, now),
  });
}
