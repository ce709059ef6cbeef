import type { Success } from "../../providers/outcome.js";
import { randomId } from "../../random-id.js";
import type { NewTokens } from "../../record/transitions.js";
import { type Expiry, endOfNewToken } from "../../replies/expiry.js";
import type { Settings } from "../options.js";
import { identityIn } from "./user-route.js";

/** A `Date` cannot be written down past this instant. */
const NEVER = 2e14;
/** A reply that was cached for longer, and that gives no expiry, is renewed again before it is used. */
const TRUSTED_AGE = 10_000;

const storable = (time: number | undefined) =>
  time && time < NEVER ? Math.round(time) : undefined;

/** Gives a token response its expiry and its id, so that storing it can be a pure change. */
export function toNewTokens(
  settings: Settings,
  success: Success,
  endOf: (expiry: Expiry, now: number) => number | undefined = endOfNewToken,
): NewTokens {
  const { receivedAt } = success;
  const { tokenResponse } = settings.cookies?.traits?.withExpiry(success) ?? success;
  const { expiry, refreshExpiry, idToken } = tokenResponse;
  const isOld = Date.now() - receivedAt > TRUSTED_AGE;
  const lifetime = settings.defaultLifetime ?? (isOld ? 0 : Infinity);
  return {
    ...success,
    id: randomId(),
    expires: storable(endOf(expiry, receivedAt) ?? receivedAt + lifetime),
    refreshExpires: storable(refreshExpiry && endOf(refreshExpiry, receivedAt)),
    idToken: settings.provider.traits?.keepsIdToken ? idToken : undefined,
    identity: identityIn(settings, success),
    rules: settings,
  };
}
