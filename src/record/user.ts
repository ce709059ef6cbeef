// The one place that decides `getState().user`.
import { orUndefined } from "../or-undefined.js";
import type { Success } from "../providers/outcome.js";
import { areEqual } from "../replies/credentials.js";
import { toProfile, type User, userInIdToken } from "../replies/user.js";

export interface UserRules {
  /** The session option of that name. */
  readUser?: ((reply: unknown) => unknown) | false | undefined;
  hasUserRoute: boolean;
}

/**
 * The user after a token response. `known` is the user so far, if the response goes on with the same
 * login. A response that does not say who the user is leaves that one in place.
 */
export function userAfter(success: Success, rules: UserRules, known?: User): User | undefined {
  const { readUser, hasUserRoute } = rules;
  const { profile, reply, tokenResponse } = success;
  const { access, refresh, idToken, user } = tokenResponse;
  if (readUser === false) return known;
  if (!readUser) {
    // The two may describe a user differently, so where there is a `user` route, it alone updates.
    return (hasUserRoute ? profile?.user : user) ?? known ?? user ?? userInIdToken(idToken);
  }

  // The function may meet a reply that it was not written for, which must not cost the tokens.
  const read = (body: unknown) =>
    body === undefined
      ? undefined
      : orUndefined(() => toProfile(readUser(body), [access, refresh, idToken]));
  const found = read(profile?.body) ?? read(reply?.body);
  if (!found || !known) return found ?? known;
  // `(reply) => ({ name: reply.user?.name ?? "Guest" })` gives an object even where it finds nothing.
  // So the result is compared with what the function gives for an empty reply.
  const isBlank =
    Object.values(found).every((value) => value === null) || areEqual(found, read({ data: {} }));
  return isBlank ? known : found;
}
