import { checkRouteURL, checkURL } from "../http/url.js";
import { OAUTH_RULES } from "../replies/oauth.js";
import {
  createOAuthClient,
  type Form,
  grantFor,
  type OAuthClientOptions,
  type OAuthParams,
  paramsFrom,
  refreshGrant,
  revocationOf,
  shapedBy,
} from "./oauth-client.js";
import type { Provider, ProviderContext, ReplyOptions } from "./provider.js";

/** Options of {@link oauth2}. */
export interface OAuth2Options extends ReplyOptions, OAuthClientOptions {
  /** The URL of the token endpoint. */
  tokenEndpoint: string | URL;
  /** Asked for in the client-credentials and password grants. Default: the server's choice. */
  scope?: string | readonly string[] | undefined;
  /** More fields for every token request, such as `audience`, or `scope` for a refresh. Default: none. */
  params?: OAuthParams | undefined;
  /** Where `logout()` revokes the tokens. Default: they are only forgotten. */
  revocationEndpoint?: string | URL | undefined;
}

/** The credentials pick the grant: client credentials, password or authorization code. */
export type OAuth2Credentials =
  | Record<string, never>
  | { username: string; password: string }
  | { code: string; codeVerifier?: string | undefined; redirectUri?: string | undefined };

/**
 * A provider for an OAuth 2.0 server (RFC 6749), with revocation on logout (RFC 7009).
 *
 * @example
 * oauth2({ tokenEndpoint: "https://id.example.com/token", clientId, clientSecret })
 */
export function oauth2(options: OAuth2Options): Provider<OAuth2Credentials> {
  checkRouteURL("tokenEndpoint", options?.tokenEndpoint);
  const { tokenEndpoint, revocationEndpoint } = options;
  if (revocationEndpoint) checkRouteURL("revocationEndpoint", revocationEndpoint);
  const { post, secrets } = createOAuthClient(options);
  const scope = [options.scope ?? []].flat().join(" ") || undefined;
  const params = paramsFrom(options.params);
  const askForTokens = (form: Form, { fetch }: ProviderContext) =>
    post(fetch, checkURL("tokenEndpoint", tokenEndpoint).href, form, params);

  const logoutRoute = () => revocationEndpoint;
  return {
    login: (credentials, context) => askForTokens(grantFor(credentials, scope), context),
    refresh: (tokens, context) => askForTokens(refreshGrant(tokens), context),
    logout: revocationEndpoint
      ? (tokens, { fetch }) =>
          post(fetch, checkURL("revocationEndpoint", revocationEndpoint).href, revocationOf(tokens))
      : undefined,
    read: options.read,
    isRefused: options.isRefused,
    needsRefreshToken: true,
    secrets,
    traits: { oauth: OAUTH_RULES, logoutRoute, shapedBy },
  };
}
