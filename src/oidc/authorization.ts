// The request that the person takes to the provider (OpenID Connect Core §3.1.2.1).
import * as oauth from "oauth4webapi";
import { check } from "../checks.js";
import { checkURL } from "../http/url.js";
import { type OAuthParams, paramsFrom } from "../providers/oauth-client.js";
import type { OidcClient } from "./client.js";
import type { Transaction } from "./transactions.js";

// biome-ignore format: a word list
/** The checks of the answer rest on these. */
const OWN_PARAMS = [
  "client_id", "redirect_uri", "response_type", "response_mode", "state", "nonce", "code_challenge",
  "code_challenge_method",
];

export interface Authorization extends Omit<Transaction, "returnTo" | "isPopup"> {
  url: URL;
  state: string;
}

function queryFor({ scope, params }: OidcClient, given: OAuthParams | undefined): URLSearchParams {
  paramsFrom(given);
  const all = { scope, ...params, ...given };
  for (const name of OWN_PARAMS) check(!(name in all), `params.${name}`, "left out");
  // §11: without it, a provider must ignore `offline_access`, and gives no refresh token.
  const prompt = /\boffline_access\b/.test(`${all.scope}`) ? "consent" : undefined;
  return paramsFrom({ prompt, ...all });
}

export async function authorizationFor(
  client: OidcClient,
  params: OAuthParams | undefined,
  signal: AbortSignal | undefined,
): Promise<Authorization> {
  const target = checkURL("redirectUri", client.redirectUri ?? "");
  check(target.origin === location.origin, "redirectUri", "on this page's origin");
  check(crypto.subtle, "signIn", "called on https or localhost");
  // The provider compares it letter by letter, and parsing would add a slash to a bare origin.
  const redirectUri = client.redirectUri === target.origin ? target.origin : target.href;
  const query = queryFor(client, params);
  const server = await client.server(signal);
  const url = checkURL(
    "The provider's authorization_endpoint",
    server.authorization_endpoint ?? "",
  );

  const state = oauth.generateRandomState();
  const codeVerifier = oauth.generateRandomCodeVerifier();
  const isOpenId = query.get("scope")?.split(" ").includes("openid");
  const nonce = isOpenId ? oauth.generateRandomNonce() : undefined;
  const own = paramsFrom({
    ...{
      client_id: client.clientId,
      redirect_uri: redirectUri,
      response_type: "code",
      state,
      nonce,
    },
    code_challenge: await oauth.calculatePKCECodeChallenge(codeVerifier),
    code_challenge_method: "S256",
  });
  for (const [name, value] of [...query, ...own]) if (value) url.searchParams.append(name, value);
  const maxAge = query.get("max_age") ? Number(query.get("max_age")) : undefined;
  return { url, state, server, codeVerifier, redirectUri, nonce, maxAge, at: Date.now() };
}
