// Whether a request may be sent again.
import { isStream } from "../http/body.js";
import { changesOnlySlash, type Hop } from "../http/hop.js";
import { isIdempotent, isSafe } from "../http/methods.js";
import { CLOCK_SKEW } from "../record/tokens.js";
import type { Call } from "./call.js";
import { hasIdempotencyKey } from "./idempotency.js";

type Sent = Pick<Call, "init" | "hops">;

/** Why a request cannot be sent a second time. */
export type Obstacle = "may-have-run" | "stream";

/** What is known of a call whose token the server has rejected. */
interface Rejection {
  /** The time until its `nbf`, in milliseconds. */
  validIn: number;
  /** The refresh token is not valid yet, and sending it early may end the login. */
  isRefreshEarly: boolean;
  /** The call has been replayed already, or renewals for its route are being held back. */
  isFutile: boolean;
  obstacle: Obstacle | undefined;
}

/** Every decision but `replay`, which renews the token and sends the call again, with its log line. */
export const LOG_LINES = {
  wait: "wait: the token is not valid yet, so the call is sent again when it is.",
  "too-early": "do not renew: a token is not valid yet, so the caller gets the reply.",
  "give-up": "do not renew: the server rejects new tokens too, so the caller gets the reply.",
  "renew-only": "do not send a call again: it was redirected, and may have been carried out.",
  "ask-for-body": "do not send a call again: its body is a stream.",
};

/** What to do with a call whose token was rejected. The first rule that fits decides. */
export function decideReplay(rejection: Rejection): keyof typeof LOG_LINES | "replay" {
  const { validIn, obstacle } = rejection;
  if (validIn) return validIn <= CLOCK_SKEW && !obstacle ? "wait" : "too-early";
  if (rejection.isRefreshEarly) return "too-early";
  if (rejection.isFutile) return "give-up";
  if (obstacle === "may-have-run") return "renew-only";
  return obstacle ? "ask-for-body" : "replay";
}

export function obstacleTo(call: Sent): Obstacle | undefined {
  if (couldRunTwice(call)) return "may-have-run";
  return isStream(call.init.body) ? "stream" : undefined;
}

/** RFC 9110 §9.2.2: only an idempotent request may be repeated when its fate is unknown. */
export function mayRetry(call: Sent): boolean {
  return !obstacleTo(call) && (isIdempotent(call.init) || hasIdempotencyKey(call.init));
}

/** A server may act on a request and then redirect. What fails after that does not undo it. */
function couldRunTwice({ init, hops }: Sent): boolean {
  if (isSafe(init) || hasIdempotencyKey(init)) return false;
  return !hops.every(passesRequestOn);
}

/** RFC 9110 §15.4.8 and §15.4.9: the same request is to be made elsewhere. */
const REPEATING_REDIRECTS = [307, 308];

function passesRequestOn(hop: Hop): boolean {
  return hop.status === undefined
    ? changesOnlySlash(hop)
    : REPEATING_REDIRECTS.includes(hop.status);
}
