import type { Reply } from "../http/body.js";
import type { Fetch } from "../http/fetch.js";
import type { CookieTraits } from "../session/cookies/jar.js";
import type { ProviderInternals, ProviderTraits } from "./traits.js";

/** The tokens of a login. */
export interface Tokens {
  /** Empty in a session that is only a cookie. */
  access_token: string;
  refresh_token?: string | undefined;
  /** Unix seconds on the local clock, or `null` when unknown. */
  expires_at: number | null;
  /** The latest ID token, with a provider from `oidc()`. */
  id_token?: string | undefined;
}

/** Whatever the provider's `login` takes, such as `{ username, password }`. */
export type Credentials = object;

/** What a provider is given to make its request with. */
export interface ProviderContext {
  /** Obeys `signal`, and follows no redirect to another origin. */
  fetch: Fetch;
  /** Aborts when the session's `timeout` is over, or the result is no longer wanted. */
  signal: AbortSignal;
  /** The name under which the server sent the refresh token. */
  refreshField?: string | undefined;
  /** @internal */
  internals?(): ProviderInternals;
}

/** Overrides for replies that the built-in rules do not understand. */
export interface ReplyOptions {
  /** Picks the tokens out of a 2xx reply: return `{ access_token, refresh_token, expires_in }`. */
  read?(body: unknown, reply: Reply): unknown;
  /** Whether the server has rejected the request for good. Return `undefined` to leave it to the rules. */
  isRefused?(reply: Reply): boolean | undefined;
}

/**
 * How tokens are obtained. `login` and `refresh` return a `Response` or a parsed reply.
 *
 * @example
 * const provider: Provider = { login: () => ({ token: "local-dev-token" }) };
 */
export interface Provider<C extends Credentials = Record<string, unknown>> extends ReplyOptions {
  login?(credentials: C, context: ProviderContext): unknown;
  refresh?(tokens: Tokens, context: ProviderContext): unknown;
  logout?(tokens: Tokens, context: ProviderContext): unknown;
  /** Says who is logged in, as the `user` route of `endpoints()` does. Default: none. */
  user?(tokens: Tokens, context: ProviderContext): unknown;
  /** Skip `refresh` when there is no refresh token. Default `false`. */
  needsRefreshToken?: boolean | undefined;
  /** What the server keeps in a cookie: the refresh token, or the whole session. */
  cookie?: "refresh" | "session" | undefined;
  /** Values to mask in messages, besides the credentials and tokens. */
  secrets?: string[] | undefined;
  /** @internal */
  traits?: ProviderTraits;
}

/** Cookies for a runtime whose `fetch` keeps none. `cookieSupport` in `tokenkeep/node` makes one. */
export interface CookieSupport {
  /** A `fetch` that sends the jar's cookies, and replaces them as responses set new ones. */
  wrap(send: Fetch, jar: Jar): Fetch;
  /** @internal */
  traits?: CookieTraits;
}

export interface Jar {
  cookies?: { value?: string }[] | undefined;
}
