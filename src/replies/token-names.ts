// The vocabulary of the search for tokens. Only a listed name is taken, so a near miss never is.
import { joined } from "./words.js";

/** `x-access-token`, `oauth2AccessToken`, `newRefreshToken`. */
const PREFIXES = ["", "x", "oauth", "oauth2", "jwt", "new"];

/** Names that say "access token" in so many words. */
export const EXPLICIT_NAMES: string[] = joined(PREFIXES, ["accesstoken"]);

/** Names of the access token, best first. */
export const ACCESS_NAMES: string[][] = [
  EXPLICIT_NAMES,
  [
    // `token`, `X-Auth-Token`, `tokenValue`
    ...joined(
      ["", "x"],
      ["", "auth", "authentication", "authorization", "bearer", "jwt"],
      ["token", "tokenvalue"],
    ),
    ...["jwt", "bearer", "authorization", "newtoken", "refreshedtoken", "plaintexttoken"],
  ],
  [
    // `session_token`, `tenant_access_token`
    ...joined(
      ["api", "app", "user", "tenant", "login", "session", "client", "security"],
      ["token", "accesstoken"],
    ),
    ...["access", "accessjwt"],
  ],
];

/** `{ idToken, refreshToken }`: some APIs take the ID token as their access token. */
export const ID_TOKEN_NAMES = ["idtoken", "sessionjwt"];

/** `{ code: 200, data: "<JWT>" }`, or a body that is only the token. No name says that these are tokens. */
export const UNNAMED = ["data", "result", "payload", "key", ""];

/** Names of the refresh token, best first. */
export const REFRESH_NAMES: string[][] = [
  joined(PREFIXES, ["refreshtoken"]),
  ["refresh", "refreshjwt", "renewtoken", "renewaltoken"],
];

/** Names that leave it to the object around them to say what they are: `{ refresh: { token } }`. */
export const GENERIC_NAMES = [
  ...joined(["", "jwt"], ["token", "tokenvalue"]),
  "value",
  "jwt",
  "data",
  "key",
];

/** What such an object's name, or its `type`, makes of them. */
export const ROLES: Map<string, string> = new Map([
  ["access", "accesstoken"],
  ["accesstoken", "accesstoken"],
  ["refresh", "refreshtoken"],
  ["refreshtoken", "refreshtoken"],
  ["idtoken", "idtoken"],
  ["authtoken", "authtoken"],
  ["token", "token"],
]);

/** Anywhere above a generic name, these mark a token for something else: `{ passwordReset: { token } }`. */
export const OTHER_PURPOSES = [
  ...["csrf", "xsrf", "mfa", "2fa", "two factor", "otp", "challenge", "captcha"],
  ...["reset", "verif", "confirm", "invit", "device", "push", "pagin"],
];

/**
 * No token under one of these is the login's, whatever it is called: `{ mfa: { access_token } }`.
 * Under `errors`, a field named for a token holds a complaint about it.
 */
export const CLOSED_BRANCHES = [
  ...["error", "errors", "mfa", "2fa", "twofactor", "challenge", "csrf", "xsrf"],
  ...["identities", "providers", "integrations", "connections", "linkedaccounts"],
];

/** A profile may hold the tokens of other services: `{ user: { github: { access_token } } }`. */
export const PROFILES = ["user", "profile", "account"];

// biome-ignore format: a word list
/** The parts of a profile that are about this login: `{ user: { session: { token } } }`. */
export const OWN_PARTS = [
  "token", "auth", "jwt", "session", "credential", "access", "refresh", "data", "attributes",
];

/** Branches that are searched last, as are lists: `{ provider: { token } }`. */
export const SIDE_BRANCHES = ["identit", "provider", "integration", "linked"];

/** What a careless server sends in place of a token. */
export const PLACEHOLDERS = ["", "null", "undefined", "Bearer"];
