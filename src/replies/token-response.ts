import { TokenkeepError } from "../errors.js";
import type { Reply } from "../http/body.js";
import { complains, isErrorCode, reportIn, statusesIn } from "./envelope.js";
import { type Expiry, findExpiry, findRefreshExpiry } from "./expiry.js";
import { isPage } from "./explanation.js";
import { type Field, fieldsOf, isAbove, isObject, ownerOf } from "./fields.js";
import type { OAuthRules } from "./oauth.js";
import { EXPLICIT_NAMES, ID_TOKEN_NAMES, UNNAMED } from "./token-names.js";
import { type Candidate, type Found, fieldNameOf, findTokens } from "./token-search.js";
import { fitsInHeader } from "./token-text.js";
import { isSecondFactor, unfinishedParts } from "./unfinished.js";
import { answerOfUserRoute, toProfile, type User, userIn } from "./user.js";

/** What a token reply holds. */
export interface TokenResponse {
  /** Empty in a session that is only a cookie. */
  access: string;
  refresh?: string | undefined;
  refreshField?: string | undefined;
  idToken?: string | undefined;
  expiry: Expiry;
  /** The object that the access token is in, which may name an organisation. */
  beside?: Record<string, unknown> | undefined;
  user?: User | undefined;
  refreshExpiry?: Expiry | undefined;
}

/** Why a 2xx reply gives no tokens. It may say that a step is still to come, or that there is no session. */
export type NoTokens = "none" | "step" | "unfinished" | "empty";

export interface ReadingRules {
  oauth: OAuthRules | undefined;
  /** The user's `read` or `isRefused` has said that this reply is a success. */
  isKnownSuccess: boolean;
}

/** The first three need a proof made with a key (RFC 6749 §7.1). `N_A` is no access token (RFC 8693 §2.2.1). */
const UNUSABLE_TYPES = ["dpop", "mac", "pop", "n_a", "n/a"];

const unusable = (why: string) => new TokenkeepError("bad-token-reply", why);

function findInHeaders(headers: Headers): Found {
  const named = [...headers].filter(([name]) => name.includes("token") || name === "authorization");
  const { access, refresh } = findTokens(fieldsOf(Object.fromEntries(named)));
  // A header's name is no name for a field.
  return { access, refresh: refresh && { ...refresh, path: ["refresh_token"] } };
}

function findInReply(fields: Field[], headers: Headers): Found {
  const inBody = findTokens(fields);
  if (inBody.access && !ID_TOKEN_NAMES.includes(inBody.access.name)) return inBody;
  const { access = inBody.access, refresh } = findInHeaders(headers);
  return { access, refresh: inBody.refresh ?? refresh, id: inBody.id };
}

function checkType(fields: Field[], access: Candidate): void {
  const types = fields.filter((field) => field.name === "tokentype" && isAbove(field, access));
  const found = UNUSABLE_TYPES.find((type) =>
    types.some((it) => `${it.value}`.toLowerCase() === type),
  );
  if (found) throw unusable(`Its token_type is ${found}, and only bearer tokens can be sent.`);
}

/** A failed reply may echo a token, or hold a request's id where a token would be. */
function isFromFailure(body: unknown, access: Candidate): boolean {
  const report = reportIn(body, access.owners);
  if (report === "failure" || isErrorCode(access.value)) return true;
  return UNNAMED.includes(access.name) && (report === "suspect" || complains(body));
}

export function toTokenResponse(
  fields: Field[],
  { access, refresh, id }: Found,
): TokenResponse | undefined {
  if (!access) return undefined;
  if (!fitsInHeader(access.value)) throw unusable("The token has characters unfit for a header.");
  return {
    access: access.value,
    refresh: refresh?.value,
    refreshField: refresh && fieldNameOf(refresh),
    idToken: id?.value,
    beside: ownerOf(access) as TokenResponse["beside"],
    user: toProfile(access.owners.map(userIn).findLast(isObject), [access.value, refresh?.value]),
    expiry: findExpiry(fields, access),
    refreshExpiry: refresh && findRefreshExpiry(fields, refresh),
  };
}

/** The tokens in a 2xx reply. It throws `bad-token-reply` if they are ambiguous or of no use. */
export function readTokenResponse(
  { body, headers }: Reply,
  rules: ReadingRules,
): TokenResponse | NoTokens {
  const all = fieldsOf(body);
  const fields = rules.oauth?.standardFields(all) ?? all;
  const unfinished = unfinishedParts(rules.isKnownSuccess ? [] : fields);
  const isHeldBack = ({ owners }: Field) => owners.some((owner) => unfinished.has(owner));
  const isWhollyUnfinished = isObject(body) && unfinished.has(body);

  const found = isWhollyUnfinished
    ? {}
    : findInReply(
        fields.filter((field) => !isHeldBack(field)),
        headers,
      );
  if (!found.access) {
    const nothing = unfinished.size ? "step" : "none";
    // A plain `token` there may be the next step's. An `access_token` shows that this is the login.
    const hasAccessToken = fields.some((it) => isHeldBack(it) && EXPLICIT_NAMES.includes(it.name));
    return hasAccessToken ? "unfinished" : nothing;
  }
  if (!rules.isKnownSuccess && isFromFailure(body, found.access)) return "none";
  checkType(fields, found.access);
  return toTokenResponse(fields, found) ?? "none";
}

/** The same for a session that is only a cookie, where any reply that reports no failure is a success. */
export function readCookieResponse({ body }: Reply, rules: ReadingRules): TokenResponse | NoTokens {
  const fields = fieldsOf(body);
  if (!rules.isKnownSuccess) {
    // What a server says of a session that it does not know.
    if (body === null || userIn(body) === null) return "empty";
    if (isPage(body) || reportIn(body) || complains(body)) return "none";
    // `{ two_factor: true }`. Beside a token or a user, that would only say that it is switched on.
    const [only, other] = fields;
    if (only?.value === true && !other && isSecondFactor(only.name)) return "unfinished";
    const { data } = Object(body) as { data?: object };
    const unfinished = unfinishedParts(fields);
    if (isObject(body) && [body, data ?? body].some((it) => unfinished.has(it)))
      return "unfinished";
  }
  const expiry = findExpiry(fields, { path: [], value: "" });
  return { access: "", expiry, user: toProfile(userIn(body), []) };
}

/** The same for the `user` route, whose response has nothing but the user. */
export function readUserResponse({ body }: Reply, secrets: unknown[]): TokenResponse | NoTokens {
  if (isPage(body)) return "none";
  const user = answerOfUserRoute(body);
  if (!user) return statusesIn(body).some((it) => it >= 500 || it === 429) ? "none" : "empty";
  return { access: "", expiry: {}, user: toProfile(user, secrets) };
}
