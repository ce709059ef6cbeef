import type { Success } from "../providers/outcome.js";
import { randomId } from "../random-id.js";
import type { Delivery } from "../record/transitions.js";
import { type Expiry, endOfNewToken } from "../replies/expiry.js";
import { toProfile, userInIdToken } from "../replies/user.js";

/** The session options, and the provider's trait, of these names. */
export interface DeliveryRules {
  keepsIdToken?: boolean | undefined;
  defaultLifetime?: number | undefined;
  readUser?: ((reply: unknown) => unknown) | false | undefined;
}

/** Past any date that can be written down. */
const NEVER = 2e14;
/** A reply that was parked for longer, and that gives no expiry, is renewed again before it is used. */
const TRUSTED_AGE = 10_000;

/** One that trips over an unforeseen reply, such as a refresh's, must not cost the tokens. */
function userByOption(read: (reply: unknown) => unknown, success: Success) {
  const { grant } = success;
  for (const reply of [success.userBody, success.reply?.body]) {
    try {
      const user =
        reply === undefined
          ? undefined
          : toProfile(read(reply), [grant.access, grant.refresh, grant.idToken]);
      if (user) return user;
    } catch {
      // The next reply, then.
    }
  }
  return undefined;
}

function usersIn(
  success: Success,
  { readUser }: DeliveryRules,
): Pick<Delivery, "user" | "firstUser"> {
  if (readUser === false) return {};
  if (readUser) return { user: userByOption(readUser, success) };
  const { user, userInReply, idToken } = success.grant;
  return { user, firstUser: userInReply ?? userInIdToken(idToken) };
}

/** Gives new tokens their time, their id and their user, so that storing them can be a pure change. */
export function deliver(
  success: Success,
  rules: DeliveryRules,
  endOf: (expiry: Expiry, now: number) => number | undefined = endOfNewToken,
): Delivery {
  const { receivedAt: at, grant } = success;
  const isOld = Date.now() - at > TRUSTED_AGE;
  const end = endOf(grant.expiry, at) ?? at + (rules.defaultLifetime ?? (isOld ? 0 : Infinity));
  const storable = (time: number | undefined) =>
    time && time < NEVER ? Math.round(time) : undefined;
  return {
    ...success,
    ...usersIn(success, rules),
    idToken: rules.keepsIdToken ? grant.idToken : undefined,
    at,
    expires: storable(end),
    refreshExpires: storable(grant.refreshExpiry && endOf(grant.refreshExpiry, at)),
    id: randomId(),
  };
}
