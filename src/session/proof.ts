// What is asked once a login or a cookie's refresh seems to have worked.
import { pageURL } from "../http/url.js";
import { exchange } from "../providers/exchange.js";
import { contextTraits } from "../providers/extras.js";
import type { Outcome, Success } from "../providers/outcome.js";
import type { Credentials, ProviderContext } from "../providers/provider.js";
import type { Backend, Limits } from "../providers/token-request.js";
import { providerTraits } from "../providers/traits.js";
import { compare, identityInCredentials, identityInGrant } from "../record/identity.js";
import type { Identity, State } from "../record/state.js";
import { NO_TOKENS } from "../record/tokens.js";
import { areEqual, namesOtherUser, namesUser } from "../replies/credentials.js";
import type { User } from "../replies/user.js";
import { isRefused } from "../replies/verdict.js";
import { cookieTraits } from "./cookie-keeping.js";

const USER_IDS = ["id", "_id", "sub", "uid", "pk", "userId", "user_id", "username", "email"];

type Proof = Pick<State, "tokens" | "cookies" | "csrf">;

/** Asks the `user` route. A refusal means nobody. It gives nothing if there is no such route. */
export function askUser(
  backend: Backend,
  proof: Proof,
  limits?: Limits,
): Promise<Outcome> | undefined {
  const ask = providerTraits.of(backend.provider)?.askUser;
  const { tokens = NO_TOKENS, cookies, csrf } = proof;
  const secrets = [tokens.access_token, tokens.refresh_token];
  const send = (context: ProviderContext) => ask?.({ ...tokens }, context);
  return ask && exchange(backend, { ...limits, kind: "user", cookies, csrf, secrets, send });
}

/** Most servers give a new CSRF token with a new login. Without it, the first call asks. */
async function withNewCsrf(backend: Backend, success: Success, limits: Limits): Promise<Success> {
  const guard = providerTraits.of(backend.provider)?.csrf;
  if (!guard) return success;
  const send = (context: ProviderContext) =>
    guard.renew({ fetch: context.fetch, extras: contextTraits.of(context)?.extras ?? {} });
  const { cookies } = success;
  const outcome = await exchange(backend, { ...limits, kind: "csrf", cookies, secrets: [], send });
  return outcome.verdict
    ? { ...success, csrf: undefined }
    : { ...success, cookies: outcome.cookies, csrf: outcome.csrf };
}

/** Outside a browser, a session cookie's own life gives the expiry. */
export function withCookieExpiry({ cookies }: Backend, outcome: Outcome): Outcome {
  if (outcome.verdict || outcome.grant.access) return outcome;
  const { lifetime, instant } = outcome.grant.expiry;
  if (lifetime || instant) return outcome;
  const expiry = { instant: cookieTraits.of(cookies)?.endOf(outcome.cookies) };
  return { ...outcome, grant: { ...outcome.grant, expiry } };
}

/** For a cookie session, the answer decides. Tokens are their own proof. */
export async function withUser(
  backend: Backend,
  success: Success,
  isLogin: boolean,
  limits: Limits,
): Promise<Outcome> {
  const { grant } = success;
  const tokens = { access_token: grant.access, refresh_token: grant.refresh, expires_at: null };
  const answer = await askUser(backend, { ...success, tokens }, limits);
  if (!answer) return success;
  if (!answer.verdict) {
    const { cookies, reply } = answer;
    return {
      ...success,
      cookies,
      userBody: reply?.body,
      grant: { ...grant, user: answer.grant.user },
    };
  }

  const isNobody = isRefused(answer.verdict);
  // The cookies of a refresh may have replaced the old ones, and must not be lost to an outage.
  if (!grant.access && (isNobody || isLogin)) return answer;
  return { ...success, doubtsUser: isNobody };
}

/** The requests of one login. There is no `logOut` if it could not be followed by another login. */
export interface LoginRequests {
  logIn(): Promise<Outcome>;
  logOut: (() => Promise<Outcome>) | undefined;
  /** Who the record says is logged in. */
  known?: Identity | undefined;
}

/** Fields such as `lastSeen` differ between two answers. */
function isSameUser(a: User, b: User): boolean {
  const id = USER_IDS.find((name) => a[name] !== undefined && b[name] !== undefined);
  return id ? areEqual(a[id], b[id]) : areEqual(a, b);
}

const userOf = (outcome: Outcome | undefined) =>
  outcome && !outcome.verdict ? outcome.grant.user : undefined;

/**
 * Makes a login request, and proves its result. A browser may hold the cookie of an earlier login,
 * which a wrong password leaves as it is: that user's being there proves nothing.
 */
export async function provenLogin(
  backend: Backend,
  credentials: Credentials,
  { logIn, logOut, known = {} }: LoginRequests,
  { startedAt, signal }: Limits,
): Promise<Outcome> {
  const limits = { startedAt, signal };
  const mayHaveCookie = backend.provider.cookie === "session" && pageURL();
  const before = userOf(mayHaveCookie ? await askUser(backend, {}, limits) : undefined);
  const login = await logIn();
  if (login.verdict) return login;

  const fresh = await withNewCsrf(backend, login, limits);
  const outcome = await withUser(backend, fresh, true, { ...limits, retryOn: ["outage"] });
  if (outcome.verdict) return { ...outcome, mayHaveSetCookie: !isRefused(outcome.verdict) };
  const after = userOf(outcome);
  if (!before || !after || !isSameUser(before, after) || namesUser(credentials, after)) {
    return withCookieExpiry(backend, outcome);
  }

  // It may be the same person, by a name that the route does not repeat. The record may know.
  const isRecordTrue = compare(known, identityInGrant(outcome.grant)) !== "different";
  const byName = isRecordTrue
    ? compare({ name: known.name }, identityInCredentials(credentials))
    : "unknown";
  if (byName === "same") return withCookieExpiry(backend, outcome);
  const isOther = byName === "different" || namesOtherUser(credentials, after);
  // If nothing tells, a login without the cookie will.
  const isCleared = !isOther && logOut && !(await logOut()).verdict;
  if (isCleared) return provenLogin(backend, credentials, { logIn, logOut: undefined }, limits);
  return {
    verdict: "doubtful",
    message: "The login left the earlier user logged in. Log out first.",
  };
}
