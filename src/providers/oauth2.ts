import { check, checkChoice } from "../checks.js";
import { checkRouteURL, checkURL, formEncode } from "../http/url.js";
import type { Provider, ProviderContext, ReplyOptions } from "./provider.js";
import { providerTraits } from "./traits.js";

/** Options of {@link oauth2}. */
export interface OAuth2Options extends ReplyOptions {
  /** The URL of the token endpoint. */
  tokenEndpoint: string | URL;
  /** The client's identifier. */
  clientId: string;
  /** Leave it out for a public client, such as an SPA. */
  clientSecret?: string | undefined;
  /** How the secret is sent. Default `"basic"`. */
  clientAuth?: "basic" | "body" | undefined;
  /** Asked for in the client-credentials and password grants. Default: the server's choice. */
  scope?: string | readonly string[] | undefined;
  /** More fields for every token request, such as `audience`, or `scope` for a refresh. Default: none. */
  params?: Record<string, string | readonly string[] | undefined> | undefined;
  /** Where `logout()` revokes the tokens. Default: they are only forgotten. */
  revocationEndpoint?: string | URL | undefined;
}

/** The credentials pick the grant: client credentials, password or authorization code. */
export type OAuth2Credentials =
  | Record<string, never>
  | { username: string; password: string }
  | { code: string; codeVerifier?: string | undefined; redirectUri?: string | undefined };

type Form = Record<string, string | undefined>;

function paramsFrom(params: OAuth2Options["params"] = {}): [name: string, values: string[]][] {
  const expected = "an object of strings, or lists of them";
  check(`${params}` === "[object Object]", "params", expected);
  return Object.entries(params).flatMap(([name, given]) => {
    const values = [given ?? []].flat();
    check(
      values.every((value) => typeof value === "string"),
      "params",
      expected,
    );
    return values.length ? [[name, values]] : [];
  });
}

function grantFor(credentials: Form, scope: string | undefined): Form {
  const { username, password, code, codeVerifier, redirectUri } = credentials;
  if (code) {
    return {
      grant_type: "authorization_code",
      code,
      code_verifier: codeVerifier,
      redirect_uri: redirectUri,
    };
  }
  if (username && typeof password === "string") {
    return { grant_type: "password", username, password, scope };
  }
  // A misspelt field must not turn a user's login into the client's own.
  check(
    !Object.keys(credentials).length,
    "credentials",
    "{}, { username, password } or { code, codeVerifier, redirectUri }",
  );
  return { grant_type: "client_credentials", scope };
}

/**
 * A provider for an OAuth 2.0 server (RFC 6749), with revocation on logout (RFC 7009).
 *
 * @example
 * oauth2({ tokenEndpoint: "https://id.example.com/token", clientId, clientSecret })
 */
export function oauth2(options: OAuth2Options): Provider<OAuth2Credentials> {
  checkRouteURL("tokenEndpoint", options?.tokenEndpoint);
  const { clientId, clientSecret, clientAuth = "basic", revocationEndpoint } = options;
  if (revocationEndpoint) checkRouteURL("revocationEndpoint", revocationEndpoint);
  check(clientId && typeof clientId === "string", "clientId", "a string");
  checkChoice("clientAuth", clientAuth, "basic", "body");
  const scope = [options.scope ?? []].flat().join(" ") || undefined;
  const params = paramsFrom(options.params);
  // RFC 6749 §2.3.1: both parts are form-encoded before they are joined.
  const basic =
    clientSecret && clientAuth === "basic"
      ? btoa(`${formEncode(clientId)}:${formEncode(clientSecret)}`)
      : "";

  function post(
    endpoint: "tokenEndpoint" | "revocationEndpoint",
    form: Form,
    { fetch }: ProviderContext,
  ): Promise<Response> {
    const client = basic ? {} : { client_id: clientId, client_secret: clientSecret || undefined };
    const body = new URLSearchParams();
    // RFC 8707 §2: `resource` may be given more than once.
    for (const [name, values] of endpoint === "tokenEndpoint" ? params : []) {
      for (const value of name === "scope" ? [values.join(" ")] : values) body.append(name, value);
    }
    for (const [name, value] of Object.entries({ ...form, ...client })) {
      if (value !== undefined) body.set(name, value);
    }
    const headers = {
      accept: "application/json",
      ...(basic && { authorization: `Basic ${basic}` }),
    };
    return fetch(checkURL(endpoint, options[endpoint] ?? "").href, {
      method: "POST",
      headers,
      body,
    });
  }

  const provider: Provider<OAuth2Credentials> = {
    login: (credentials, context) => post("tokenEndpoint", grantFor(credentials, scope), context),
    // RFC 6749 §6: without a scope, the new token has the one first granted.
    refresh: ({ refresh_token }, context) =>
      post("tokenEndpoint", { grant_type: "refresh_token", refresh_token }, context),
    // RFC 7009 §2.1: revoking the refresh token should end its access tokens too.
    logout: revocationEndpoint
      ? ({ access_token, refresh_token }, context) =>
          post(
            "revocationEndpoint",
            {
              token: refresh_token ?? access_token,
              token_type_hint: refresh_token ? "refresh_token" : "access_token",
            },
            context,
          )
      : undefined,
    read: options.read,
    isRefused: options.isRefused,
    needsRefreshToken: true,
    secrets: [clientSecret ?? "", basic],
  };
  return providerTraits.attach(provider, {
    isOAuth: true,
    logoutRoute: revocationEndpoint ? { url: revocationEndpoint } : undefined,
    shapedBy: (kind) => (kind === "refresh" ? "`params`" : "`clientAuth`"),
  });
}
