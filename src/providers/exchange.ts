import { ignore, sleep } from "../wait.js";
import type { Outcome } from "./outcome.js";
import { roundTrip } from "./round-trip.js";
import type { Backend, TokenRequest } from "./token-request.js";

const TRIES = 3;
const FIRST_PAUSE = 250;
/** A longer `Retry-After` is left to the back-off, so that calls fail at once and do not hang. */
const LONGEST_PAUSE = 5000;

/** Makes one token request, with its tries. It never throws, and no secret is in its failure. */
export async function exchange(backend: Backend, request: TokenRequest): Promise<Outcome> {
  const { kind, signal, retryOn = [], startedAt = performance.now() } = request;
  const timeLeft = () => startedAt + backend.timeout - performance.now();

  let outcome: Outcome = { verdict: "outage", message: `The ${kind} failed: no time was left.` };
  // A realm that was frozen past its time must not send: another may have taken over.
  for (let tries = 1; timeLeft() > 0 && !signal?.aborted; tries++) {
    outcome = await roundTrip(backend, request, timeLeft());
    // A courier parks any 200, even a portal's page or a gateway's denial, which says nothing of the server now.
    if (outcome.verdict && outcome.wasParked && outcome.verdict !== "dead" && tries < TRIES)
      continue;
    if (!outcome.verdict || !retryOn.includes(outcome.verdict) || tries === TRIES) break;
    const pause = Math.max(outcome.retryAfter ?? 0, FIRST_PAUSE * 2 ** (tries - 1));
    if (pause > Math.min(timeLeft(), LONGEST_PAUSE)) break;
    await sleep(pause, signal).catch(ignore);
  }
  return outcome;
}
