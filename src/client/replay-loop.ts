// Makes an attempt with the token. If the token is rejected, renews it and makes one more attempt.
// The client and `withToken` both run on this loop.
import { TokenkeepError } from "../errors.js";
import type { State } from "../record/state.js";
import { CLOCK_SKEW, sameGeneration, timeUntilValid } from "../record/tokens.js";
import { beginCall, type CallContext } from "../session/access/call-context.js";
import type { Context } from "../session/context.js";
import { sleep, throwIfAborted } from "../wait.js";
import { markRejected } from "./rejection.js";
import { createThrottle } from "./renewal-throttle.js";
import { decideReplay, LOG_LINES, type Obstacle } from "./replay.js";

/** A call's context, with what the loop adds to it. */
export interface ReplayableCall extends CallContext {
  wasReplayed?: boolean;
  /** The state whose token the last attempt sent. */
  sentWith?: State | undefined;
  /** The server rejected that token, whatever the status. */
  isExpired?: boolean;
}

/** How one kind of call is made, and how its outcome is read. */
export interface CallKind<Call, Outcome> {
  /** It sets `call.sentWith`. */
  attempt(call: Call, state: State): Promise<Outcome>;
  /** Most outcomes are known at once not to show an expiry, and then there is no wait. */
  showsExpiry(call: Call, outcome: Outcome, sentWith: State): false | Promise<boolean>;
  /** Calls with the same route count together when new tokens are rejected too. */
  routeOf(call: Call): string;
  obstacleTo(call: Call): Obstacle | undefined;
  /** The `Date` header of the server that answered. */
  dateOf(outcome: Outcome): string | null | undefined;
  /** Frees an outcome that the caller will not get. */
  discard(outcome: Outcome): void;
}

export function createReplayLoop<Call extends ReplayableCall, Outcome>(
  context: Context,
  kind: CallKind<Call, Outcome>,
): (call: Call) => Promise<Outcome> {
  const { store, tokens, events } = context;
  const throttle = createThrottle(context, kind.routeOf);

  /**
   * A failure of this renewal is the session's to report. Thrown from here, it would tell the caller
   * that the request was not carried out.
   */
  async function renewForLaterCalls(call: Call, rejected: State): Promise<void> {
    const { signal } = call;
    await tokens
      .get(beginCall(context, { signal, rejected }))
      // No replay shows whether the new token helps, so this counts as a renewal that did not.
      .then((state) => throttle.failed(call, state))
      .catch(() => throwIfAborted(signal));
  }

  return async (call) => {
    /** The rejection of this call is what made the tokens be renewed. */
    let causedRenewal = false;
    let hasWaited = false;
    for (;;) {
      const first = tokens.ifReady(call) ?? (await tokens.get(call));
      const sentAt = Date.now();
      const outcome = await kind.attempt(call, first);
      const state = call.sentWith ?? first;
      const reading = kind.showsExpiry(call, outcome, state);
      call.isExpired = reading && (await reading);
      if (!call.isExpired) {
        const writing = throttle.succeeded(call, causedRenewal);
        if (writing) await writing;
        return outcome;
      }

      const date = kind.dateOf(outcome);
      const validIn = hasWaited ? 0 : timeUntilValid(state, "access_token", sentAt, date);
      if (causedRenewal && !validIn) await throttle.failed(call, state);
      const isCurrent = sameGeneration(state, store.state);
      const decision = decideReplay({
        validIn,
        isRefreshEarly:
          isCurrent && timeUntilValid(state, "refresh_token", sentAt, date) > CLOCK_SKEW,
        isFutile: (isCurrent && throttle.blocks(call)) || !!call.wasReplayed,
        obstacle: kind.obstacleTo(call),
      });
      if (decision !== "replay") events.log(LOG_LINES[decision]);
      if (decision === "renew-only" && isCurrent) await renewForLaterCalls(call, state);
      if (decision === "too-early" || decision === "give-up" || decision === "renew-only") {
        return markRejected(outcome);
      }

      kind.discard(outcome);
      if (decision === "wait") {
        hasWaited = true;
        await sleep(validIn, call.signal);
        continue;
      }
      call.rejected = state;
      if (decision === "ask-for-body") {
        await tokens.get(call);
        throw new TokenkeepError(
          "body-not-replayable",
          "The token was renewed, but a stream cannot be sent twice. Call again with a new one.",
        );
      }
      call.wasReplayed = true;
      causedRenewal = isCurrent;
    }
  };
}
