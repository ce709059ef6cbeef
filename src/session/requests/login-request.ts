// The requests of one login: the credentials, then a new CSRF token, then the `user` route.
import type { Outcome } from "../../providers/outcome.js";
import type { Credentials } from "../../providers/provider.js";
import { compare, identityInCredentials } from "../../record/identity.js";
import type { Identity } from "../../record/state.js";
import {
  areEqual,
  areRepeatable,
  namesOtherUser,
  namesUser,
  secretsOf,
} from "../../replies/credentials.js";
import type { User } from "../../replies/user.js";
import { isRejection } from "../../replies/verdict.js";
import type { Settings } from "../options.js";
import { exchange } from "./exchange.js";
import { sendTokens } from "./send-tokens.js";
import type { Limits } from "./token-request.js";
import { askUser, identityIn, withUser } from "./user-route.js";

const USER_IDS = ["id", "_id", "sub", "uid", "pk", "userId", "user_id", "username", "email"];

/** It compares an id if there is one, since fields such as `lastSeen` differ between two answers. */
function isSameUser(a: User, b: User): boolean {
  const id = USER_IDS.find((name) => a[name] !== undefined && b[name] !== undefined);
  return id ? areEqual(a[id], b[id]) : areEqual(a, b);
}

async function logIn(settings: Settings, credentials: Credentials, given: Limits) {
  const login = await exchange(settings, {
    ...given,
    // A one-time code may have been used up, and its second use can revoke what the first got.
    retryOn: areRepeatable(credentials) ? given.retryOn : [],
    kind: "login",
    secrets: secretsOf(credentials),
    send: (context) => settings.provider.login?.(credentials as Record<string, unknown>, context),
  });
  if (login.verdict) return login;
  const limits = { startedAt: given.startedAt, signal: given.signal };
  const withCsrf =
    (await settings.provider.traits?.csrf?.afterLogin(settings, login, limits)) ?? login;
  const outcome = await withUser(settings, withCsrf, true, { ...limits, retryOn: ["outage"] });
  return outcome.verdict
    ? { ...outcome, mayHaveSetCookie: !isRejection(outcome.verdict) }
    : outcome;
}

/**
 * Logs in, and checks the result. A wrong password leaves an earlier login's cookie in the browser,
 * so finding that same user afterwards proves nothing. `known` is who the record says is logged in.
 */
export async function sendCredentials(
  settings: Settings,
  credentials: Credentials,
  given: Limits,
  known: Identity = {},
  mayLogOutFirst = !!settings.provider.logout && areRepeatable(credentials),
): Promise<Outcome> {
  const { startedAt = performance.now(), signal } = given;
  const limits = { ...given, startedAt };
  const mayHaveCookie = settings.hasBrowserCookie && settings.provider.cookie === "session";
  const earlier = mayHaveCookie ? await askUser(settings, {}, { startedAt, signal }) : undefined;
  const outcome = await logIn(settings, credentials, limits);
  if (outcome.verdict || !earlier || earlier.verdict) return outcome;
  const [before, after] = [earlier.profile?.user, outcome.profile?.user];
  if (!before || !after || !isSameUser(before, after) || namesUser(credentials, after)) {
    return outcome;
  }

  // It may be the same person, by a name that the route does not repeat. The record may know that.
  const isRecordCurrent = compare(known, identityIn(settings, outcome)) !== "different";
  const byName =
    isRecordCurrent && compare({ name: known.name }, identityInCredentials(credentials));
  if (byName === "same") return outcome;
  // If nothing tells whose credentials they are, a second login without the old cookie will.
  const isOtherUser = byName === "different" || namesOtherUser(credentials, after);
  if (!isOtherUser && mayLogOutFirst) {
    const logout = await sendTokens(settings, "logout", {}, limits);
    if (!logout.verdict) return sendCredentials(settings, credentials, limits, {}, false);
  }
  const message = "The login left the earlier user logged in. Log out first.";
  return { verdict: "unconfirmed", message };
}
