import { check, checkChoice } from "../checks.js";
import {
  type AuthRoute,
  createRoute,
  type FromInput,
  type RouteDefaults,
  type SendRoute,
  toRoute,
} from "./auth-route.js";
import { type Csrf, guardOf } from "./csrf-guard.js";
import type { Credentials, Provider, ProviderContext, ReplyOptions, Tokens } from "./provider.js";
import { interpretLanding, nobodyIfRedirected } from "./redirected.js";

/** Options of {@link endpoints}. `C` is what `login()` is given. */
export interface EndpointsOptions<C extends Credentials = Record<string, string>>
  extends ReplyOptions {
  /** Where the credentials are posted. */
  login?: string | URL | AuthRoute<C> | undefined;
  /** Where tokens are renewed. Without it, a session with `credentials` logs in again. */
  refresh?: string | URL | AuthRoute<Tokens> | undefined;
  /** Where a logout is reported. */
  logout?: string | URL | AuthRoute<Tokens> | undefined;
  /** A GET that says who is logged in, and so is the proof of a cookie session. Default: none. */
  user?: string | URL | AuthRoute<Tokens> | undefined;
  /** How bodies are sent. Default `"json"`. */
  encoding?: "json" | "form" | undefined;
  /** Extra headers for all these routes, such as an API key. Default: none. */
  headers?: FromInput<C | Tokens, HeadersInit> | undefined;
  /** `csrf()`, for a server that wants a CSRF token, here and from clients. Default: none. */
  csrf?: Csrf | undefined;
  /**
   * How a refresh proves itself: with the refresh token in the body, with a bearer token (the
   * refresh token if there is one, else the access token), or with an httpOnly cookie.
   * Default: in the body, and if there is no refresh token, the access token is tried as a bearer.
   */
  refreshVia?: "body" | "bearer" | "cookie" | undefined;
  /** The body field for the refresh token. Default: the name that the server used. */
  refreshField?: string | undefined;
  /** The session is only a cookie, so replies hold no token. Default `false`. */
  cookieOnly?: boolean | undefined;
}

/** Headers that change with each request must not pile up. */
const REMEMBERED_SECRETS = 20;

/**
 * A provider for a backend with its own login and refresh routes.
 *
 * @example
 * endpoints({ login: "/auth/login", refresh: "/auth/refresh" })
 */
export function endpoints<C extends Credentials = Record<string, string>>(
  options: EndpointsOptions<C>,
): Provider<Credentials> {
  const hasRoute = options?.login || options?.refresh || (options?.user && options.cookieOnly);
  check(hasRoute, "endpoints", "given a `login` or `refresh` URL");
  const {
    encoding,
    headers,
    csrf,
    cookieOnly,
    refreshVia = cookieOnly ? "cookie" : "body",
  } = options;
  checkChoice("encoding", encoding, "json", "form");
  checkChoice("refreshVia", refreshVia, "body", "bearer", "cookie");
  const refreshCookie = refreshVia === "cookie" ? "refresh" : undefined;
  const cookie = cookieOnly ? "session" : refreshCookie;
  const secrets: string[] = [];

  function onSecret(secret: string): void {
    const others = secrets.filter((it) => it !== secret).slice(1 - REMEMBERED_SECRETS);
    secrets.splice(0, Infinity, ...others, secret);
  }

  function open<Input extends C | Tokens>(
    name: "login" | "refresh" | "logout" | "user",
    defaults: Pick<RouteDefaults<Input>, "body" | "bearer">,
  ): SendRoute<Input> | undefined {
    const given = options[name] as string | URL | AuthRoute<Input> | undefined;
    if (given === undefined) return undefined;
    const route = toRoute(given);
    const shared = { encoding, headers, csrf, onSecret, sendsCookies: !!(cookie || csrf) };
    const send = createRoute(name, route, {
      ...shared,
      ...defaults,
      method: name === "user" ? "GET" : "POST",
    });
    if (name === "user")
      return async (...args) => nobodyIfRedirected(await send(...args), route.url);
    if (!cookieOnly || name === "logout") return send;
    return async (...args) => interpretLanding(await send(...args), route.url, !!options.user);
  }

  function refreshTokenInBody({ refresh_token }: Tokens, context: ProviderContext): object {
    const field = options.refreshField ?? context.refreshField ?? "refresh_token";
    return refreshVia === "body" ? { [field]: refresh_token } : {};
  }

  const probesAccessToken = !options.refreshVia && !cookieOnly;
  const withAccessToken = { body: refreshTokenInBody, bearer: (it: Tokens) => it.access_token };
  const user = open<Tokens>("user", withAccessToken);
  const refresh = open<Tokens>("refresh", {
    body: refreshTokenInBody,
    bearer({ access_token, refresh_token }) {
      if (refreshVia === "bearer") return refresh_token ?? access_token;
      return probesAccessToken && !refresh_token && access_token;
    },
  });

  const urlOf = (given: EndpointsOptions<C>["login" | "refresh"]) =>
    given && toRoute<never>(given).url;
  return {
    login: open<C>("login", {
      body: (credentials) => credentials,
      bearer: () => false,
    }) as SendRoute<Credentials>,
    // A cookie session that cannot be renewed can still be asked whether it is alive.
    refresh: refresh ?? (cookieOnly ? user : undefined),
    logout: open<Tokens>("logout", withAccessToken),
    user,
    read: options.read,
    isRefused: options.isRefused,
    needsRefreshToken: refreshVia === "body",
    cookie,
    secrets,
    traits: {
      cookieURL: urlOf(options.refresh ?? options.login ?? options.user),
      loginURL: urlOf(options.login),
      logoutRoute: () => options.logout,
      probesAccessToken,
      csrf: guardOf("csrf", csrf),
      shapedBy: (kind) => `\`${kind}: { url, method, encoding, headers, body }\``,
    },
  };
}
