import { check } from "../checks.js";
import type { Fetch } from "../http/fetch.js";
import { cloneOf } from "../http/response.js";
import { checkRouteURL, checkURL } from "../http/url.js";
import {
  createOAuthClient,
  type Form,
  grantFor,
  type OAuthClient,
  type OAuthClientOptions,
  type OAuthParams,
  paramsFrom,
  refreshGrant,
  revocationOf,
  shapedBy,
} from "../providers/oauth-client.js";
import type { OAuth2Credentials } from "../providers/oauth2.js";
import { interpret } from "../providers/outcome.js";
import type { Provider, ProviderContext, ReplyOptions } from "../providers/provider.js";
import { toReply } from "../providers/result.js";
import type { ProviderTraits } from "../providers/traits.js";
import { OAUTH_RULES } from "../replies/oauth.js";
import { discover, isSecure, type Server } from "./discovery.js";
import { checkIdToken, type Expectation } from "./id-token.js";
import { askUserinfo } from "./userinfo.js";

/** Options of {@link oidc}. */
export interface OidcOptions extends OAuthClientOptions, ReplyOptions {
  /** The provider's issuer identifier, under which it has `/.well-known/openid-configuration`. */
  issuer: string | URL;
  /** The page that calls `finishSignIn`, as registered. A device's sign-in needs none. */
  redirectUri?: string | URL | undefined;
  /** Default `"openid profile email offline_access"`. */
  scope?: string | readonly string[] | undefined;
  /** More fields for each sign-in and token request, such as `audience`. Default: none. */
  params?: OAuthParams | undefined;
}

/** What the sign-in functions know of the provider. */
export interface ClientConfig extends Pick<OidcOptions, "clientId" | "redirectUri"> {
  issuer: URL;
  scope: string;
  params: OAuthParams;
  /** Those of `params` that a token request has. */
  tokenParams: URLSearchParams;
  oauthClient: OAuthClient;
  /** The provider's metadata, which is fetched on first use and then kept. */
  metadata(fetch: Fetch): Promise<Server>;
  remember(server: Server): void;
}

/** What `finishSignIn` logs in with. */
export interface CodeCredentials {
  code: string;
  codeVerifier: string;
  redirectUri: string;
  nonce: string | undefined;
  maxAge: number | undefined;
}

/** The traits of a provider from `oidc()`. A function, so that logging it prints no secret. */
export interface OidcTraits extends ProviderTraits {
  oidc(): ClientConfig;
}

const DEFAULT_SCOPE = "openid profile email offline_access";
// biome-ignore format: a word list
/** OpenID Connect Core §3.1.2.1: these are about the pages that the person sees. */
const SIGN_IN_PARAMS = [
  "prompt", "display", "max_age", "ui_locales", "login_hint", "id_token_hint", "acr_values", "claims",
];

function configFrom(options: OidcOptions): ClientConfig {
  const issuer = checkURL("issuer", options?.issuer);
  check(isSecure(issuer), "issuer", "an https URL. Plain http is for loopback only");
  const { clientId, redirectUri, params = {} } = options;
  if (redirectUri !== undefined) checkRouteURL("redirectUri", redirectUri);
  const tokenParams = paramsFrom(params);
  for (const name of SIGN_IN_PARAMS) tokenParams.delete(name);
  let known: Server | undefined;
  return {
    issuer,
    clientId,
    redirectUri,
    params,
    tokenParams,
    scope: [options.scope ?? DEFAULT_SCOPE].flat().join(" "),
    oauthClient: createOAuthClient(options),
    async metadata(fetch) {
      known ??= await discover(issuer, fetch);
      return known;
    },
    remember(server) {
      known ??= server;
    },
  };
}

/**
 * A provider for an OpenID Connect server, for `signIn`, `signInWithDevice` and `signOut`.
 *
 * @example
 * oidc({ issuer: "https://id.example.com", clientId, redirectUri: "/callback" })
 */
export function oidc(options: OidcOptions): Provider<OAuth2Credentials> {
  const config = configFrom(options);
  const { oauthClient, clientId, tokenParams } = config;
  const metadataIn = (context: ProviderContext) =>
    config.metadata(context.internals?.().fetchUncached ?? context.fetch);

  async function askForTokens(form: Form, expected: Expectation, context: ProviderContext) {
    const server = await metadataIn(context);
    const response = await oauthClient.post(
      context.fetch,
      server.token_endpoint,
      form,
      tokenParams,
    );
    // Read as the session will read it, so that the token which is checked is the one that is kept.
    const reply = await toReply(cloneOf(response), context.signal);
    const outcome = interpret(reply, { provider, kind: "login", source: "", secrets: [] });
    if (!outcome.verdict) await checkIdToken(server, clientId, outcome, expected);
    return response;
  }

  const traits: OidcTraits = {
    oauth: OAUTH_RULES,
    keepsIdToken: true,
    shapedBy,
    userinfo: {
      user: async (tokens, context) =>
        askUserinfo(await metadataIn(context), clientId, tokens, context.fetch),
    },
    oidc: () => config,
  };
  const provider: Provider<OAuth2Credentials> = {
    login(credentials, context) {
      const { nonce, maxAge } = credentials as Partial<CodeCredentials>;
      const form = grantFor(credentials, config.scope);
      return askForTokens(form, { of: "sign-in", nonce, maxAge }, context);
    },
    refresh: (tokens, context) =>
      askForTokens(refreshGrant(tokens), { of: "refresh", previous: tokens }, context),
    async logout(tokens, context) {
      const { revocation_endpoint: url } = await metadataIn(context);
      return url && oauthClient.post(context.fetch, url, revocationOf(tokens));
    },
    read: options.read,
    isRefused: options.isRefused,
    needsRefreshToken: true,
    secrets: oauthClient.secrets,
    traits,
  };
  return provider;
}
