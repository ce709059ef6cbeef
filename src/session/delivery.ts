import type { Success } from "../providers/outcome.js";
import { randomId } from "../random-id.js";
import type { Delivery } from "../record/transitions.js";
import { type Expiry, endOfNewToken } from "../replies/expiry.js";

/** Past any date that can be written down. */
const NEVER = 2e14;

/** Gives new tokens their time and their id, so that storing them can be a pure change. */
export function deliver(
  success: Success,
  defaultLifetime: number | undefined,
  endOf: (expiry: Expiry, now: number) => number | undefined = endOfNewToken,
): Delivery {
  const at = success.receivedAt;
  const end = endOf(success.grant.expiry, at) ?? at + (defaultLifetime ?? Infinity);
  return { ...success, at, expires: end < NEVER ? Math.round(end) : undefined, id: randomId() };
}
