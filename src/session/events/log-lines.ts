// What the logger is told of a renewal: one line for each decision, with its reason. A failure's
// message is masked already, and no other text here comes from outside.
import type { Failure } from "../../providers/outcome.js";
import type { Attempt, Trigger } from "../../record/next-step.js";
import type { State } from "../../record/state.js";

export const toSeconds = (ms: number): number => Math.ceil(ms / 1000);

function describe(attempt: Attempt): string {
  if (attempt === "refresh") return "renew";
  return attempt === "login" ? "log in with `credentials`" : `renew with the ${attempt}`;
}

function needOf(trigger: Trigger, { tokens, expires = Infinity }: State, now: number): string {
  if (trigger === "start") return "there may be a login to restore";
  if (trigger === "forced") return "refresh() was called, or another tab has changed the cookie";
  if (!tokens) return "a call needs a token, and there is none";
  if (expires <= now) return `the access token expired ${toSeconds(now - expires)} s ago`;
  if (trigger === "early") return `the access token expires in ${toSeconds(expires - now)} s`;
  return "the server rejected the access token";
}

export function beforeAttempt(attempt: Attempt, trigger: Trigger, state: State, now: number) {
  const takeover = state.lease ? ", and the last lease was abandoned" : "";
  return `${describe(attempt)}: ${needOf(trigger, state, now)}${takeover}.`;
}

/** Says what a failed request has done to the tokens. `after` is the state that it has left. */
export function afterFailure(
  attempt: Attempt,
  { verdict, message }: Failure,
  after: State,
): string {
  if (attempt !== "refresh") return `could not ${describe(attempt)} (${verdict}). ${message}`;
  if (!after.refused) return `keep the tokens: they were not rejected (${verdict}). ${message}`;
  return after.quarantine
    ? `quarantine the refresh token, to try it again later: it was rejected, but not with invalid_grant. ${message}`
    : `erase the refresh token: it is revoked. ${message}`;
}
