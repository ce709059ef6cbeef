import type { Success } from "../providers/outcome.js";
import { randomId } from "../random-id.js";
import type { Delivery } from "../record/transitions.js";
import { type Expiry, endOfNewToken } from "../replies/expiry.js";

/** Past any date that can be written down. */
const NEVER = 2e14;
/** A reply that was parked for longer, and that gives no expiry, is renewed again before it is used. */
const TRUSTED_AGE = 10_000;

/** Gives new tokens their time and their id, so that storing them can be a pure change. */
export function deliver(
  success: Success,
  defaultLifetime: number | undefined,
  endOf: (expiry: Expiry, now: number) => number | undefined = endOfNewToken,
): Delivery {
  const at = success.receivedAt;
  const isOld = Date.now() - at > TRUSTED_AGE;
  const end = endOf(success.grant.expiry, at) ?? at + (defaultLifetime ?? (isOld ? 0 : Infinity));
  return { ...success, at, expires: end < NEVER ? Math.round(end) : undefined, id: randomId() };
}
