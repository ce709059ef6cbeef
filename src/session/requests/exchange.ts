import type { Failure, Outcome } from "../../providers/outcome.js";
import { ignore, sleep } from "../../wait.js";
import type { Settings } from "../options.js";
import { roundTrip } from "./round-trip.js";
import type { TokenRequest } from "./token-request.js";

const TRIES = 3;
const FIRST_PAUSE = 250;
/** A longer `Retry-After` is left to the back-off, so that calls fail at once and do not hang. */
const LONGEST_PAUSE = 5000;

/** Makes one token request, with its retries. It never throws, and its failure holds no secret. */
export async function exchange(settings: Settings, request: TokenRequest): Promise<Outcome> {
  const { kind, signal, retryOn = [], startedAt = performance.now() } = request;
  const timeLeft = () => startedAt + settings.timeout - performance.now();

  let outcome: Outcome = { verdict: "outage", message: `The ${kind} failed: no time was left.` };
  // An instance that was frozen past its timeout must not send, since another may have the lease.
  for (let tries = 1; timeLeft() > 0 && !signal?.aborted; tries++) {
    outcome = await roundTrip(settings, request, timeLeft());
    if (!outcome.verdict || tries === TRIES) break;
    // The courier caches any 200, even a captive portal's page, which says nothing of the server now.
    if (outcome.wasCached && outcome.verdict !== "revoked") continue;
    const pause = Math.max(outcome.retryAfter ?? 0, FIRST_PAUSE * 2 ** (tries - 1));
    if (!retryOn.includes(outcome.verdict) || pause > Math.min(timeLeft(), LONGEST_PAUSE)) break;
    await sleep(pause, signal).catch(ignore);
  }
  // Only a refresh that has a login to lose treats an ambiguous reply as an outage.
  const isRejected = outcome.verdict === "ambiguous" && !retryOn.includes("ambiguous");
  return isRejected ? { ...(outcome as Failure), verdict: "unconfirmed" } : outcome;
}
