// Whether a request may be sent again. Pure.
import { isStream } from "../http/body.js";
import { changesOnlySlash, type Hop } from "../http/hop.js";
import { isIdempotent, isSafe } from "../http/methods.js";
import type { Call } from "./call.js";
import { hasIdempotencyKey } from "./idempotency.js";

type Sent = Pick<Call, "init" | "hops" | "wasReplayed">;

export type ReplayDecision =
  /** Renew the token, and send the call again. */
  | "replay"
  /** The caller gets the response, and nothing is renewed. */
  | "give-up"
  /** Renew for the calls to come. The caller gets the response. */
  | "renew-only"
  /** Renew, and ask the caller for a new stream. */
  | "ask-for-body";

/** For the logger. */
export const WHY_NO_REPLAY: Record<Exclude<ReplayDecision, "replay">, string> = {
  "give-up": "do not renew: the server turns new tokens down too, so the caller gets its reply.",
  "renew-only": "do not send a call again: it was redirected, and may have been carried out.",
  "ask-for-body": "do not send a call again: its body is a stream.",
};

/** What to do with a call whose token was turned down. */
export function decideReplay(call: Sent, isStorm: boolean): ReplayDecision {
  if (call.wasReplayed || isStorm) return "give-up";
  if (couldRunTwice(call)) return "renew-only";
  if (isStream(call.init.body)) return "ask-for-body";
  return "replay";
}

/** RFC 9110 §9.2.2: only an idempotent request may be repeated when its fate is unknown. */
export function mayRetry(call: Sent): boolean {
  if (couldRunTwice(call) || isStream(call.init.body)) return false;
  return isIdempotent(call.init) || hasIdempotencyKey(call.init);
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
