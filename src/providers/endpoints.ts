import { check, checkChoice, checkHeaders } from "../checks.js";
import { discard } from "../http/body.js";
import { checkURL, pageURL } from "../http/url.js";
import { isFailedLanding } from "../replies/landing.js";
import { mentions } from "../replies/words.js";
import type { Credentials, Provider, ProviderContext, ReplyOptions } from "./provider.js";
import { providerTraits } from "./traits.js";

/** Options of {@link endpoints}. */
export interface EndpointsOptions extends ReplyOptions {
  /** Where the credentials are posted. */
  login?: string | URL | undefined;
  /** Where tokens are renewed. Without it, a session with `credentials` logs in again. */
  refresh?: string | URL | undefined;
  /** Where a logout is reported. */
  logout?: string | URL | undefined;
  /** How bodies are sent. Default `"json"`. */
  encoding?: "json" | "form" | undefined;
  /** Extra headers for these three requests, such as an API key. */
  headers?: HeadersInit | undefined;
  /**
   * How a refresh proves itself: with the refresh token in the body, with a bearer token (the
   * refresh token if there is one, else the access token), or with an httpOnly cookie.
   * Default `"body"`.
   */
  refreshVia?: "body" | "bearer" | "cookie" | undefined;
  /** The body field for the refresh token. Default: the name that the server used. */
  refreshField?: string | undefined;
  /** The session is only a cookie, so replies hold no token. Default `false`. */
  cookieOnly?: boolean | undefined;
}

/** Headers with one of these in their name hold a secret, which no message may repeat. */
const SECRET_HEADERS = ["auth", "key", "secret", "token"];
const PATH = /^\.*\//;

/** Turns the page that a form login was redirected to into a reply that says how it went. */
function judgeLanding(response: Response, from: string): Response {
  const { ok, url, headers } = response;
  const isPage = headers.get("content-type")?.includes("html");
  if (!ok || !url || url === from || !isPage) return response;
  discard(response);
  return isFailedLanding(new URL(url)) ? new Response(null, { status: 401 }) : Response.json({});
}

/**
 * A provider for a backend with its own login and refresh routes.
 *
 * @example
 * endpoints({ login: "/auth/login", refresh: "/auth/refresh" })
 */
export function endpoints(options: EndpointsOptions): Provider<Credentials> {
  check(options?.login || options?.refresh, "endpoints", "given a `login` or `refresh` URL");
  const { encoding, cookieOnly, refreshVia = cookieOnly ? "cookie" : "body" } = options;
  checkChoice("encoding", encoding, "json", "form");
  checkChoice("refreshVia", refreshVia, "body", "bearer", "cookie");
  const extra = checkHeaders("headers", options.headers);
  const cookie = cookieOnly ? "session" : refreshVia === "cookie" ? "refresh" : undefined;

  function route<T>(
    name: "login" | "refresh" | "logout",
    build: (argument: T, context: ProviderContext) => [body: object, bearer?: string | false],
  ) {
    const url = options[name];
    if (url === undefined) return undefined;
    // A path has no page to resolve against during server rendering, so it is checked on use.
    checkURL(name, url, PATH.test(`${url}`) ? (pageURL() ?? "http://page") : undefined);
    return (argument: T, context: ProviderContext) => {
      const [body, bearer] = build(argument, context);
      const headers = new Headers(extra);
      if (!headers.has("accept")) headers.set("accept", "application/json");
      if (encoding !== "form" && !headers.has("content-type")) {
        headers.set("content-type", "application/json");
      }
      if (bearer) headers.set("authorization", `Bearer ${bearer}`);
      const text = JSON.stringify(body);
      const { href } = checkURL(name, url);
      const sending = context.fetch(href, {
        method: "POST",
        headers,
        // Through JSON, which drops the fields that are undefined.
        body: encoding === "form" ? new URLSearchParams(JSON.parse(text)) : text,
        credentials: cookie ? "include" : "same-origin",
      });
      return cookieOnly ? sending.then((response) => judgeLanding(response, href)) : sending;
    };
  }

  const inBody = (token: string | undefined, { refreshField }: ProviderContext) =>
    refreshVia === "body"
      ? { [options.refreshField ?? refreshField ?? "refresh_token"]: token }
      : {};

  const provider: Provider<Credentials> = {
    login: route("login", (credentials) => [credentials]),
    refresh: route("refresh", ({ access_token, refresh_token }, context) => [
      inBody(refresh_token, context),
      refreshVia === "bearer" && (refresh_token ?? access_token),
    ]),
    logout: route("logout", ({ access_token, refresh_token }, context) => [
      inBody(refresh_token, context),
      access_token,
    ]),
    read: options.read,
    isRefused: options.isRefused,
    needsRefreshToken: refreshVia === "body",
    cookie,
    secrets: [...extra].flatMap(([name, value]) =>
      mentions(name, SECRET_HEADERS) ? value.split(" ").slice(-1) : [],
    ),
  };
  return providerTraits.attach(provider, { cookieURL: options.refresh ?? options.login });
}
