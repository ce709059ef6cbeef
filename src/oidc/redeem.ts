import * as oauth from "oauth4webapi";
import { messageOf } from "../errors.js";
import type { Errand } from "./errands.js";
import type { CodeCredentials } from "./oidc.js";
import type { Party } from "./party.js";
import { refusal } from "./refusal.js";

function codeIn(query: URLSearchParams, client_id: string, { server }: Errand, state: string) {
  try {
    return oauth.validateAuthResponse(server, { client_id }, query, state).get("code");
  } catch (thrown) {
    if (thrown instanceof oauth.AuthorizationResponseError) {
      throw refusal(thrown.error, thrown.error_description);
    }
    throw refusal("invalid_callback", messageOf(thrown));
  }
}

/** Checks the provider's answer to an errand that the caller has taken, and logs in with its code. */
export async function redeem(
  party: Party,
  state: string,
  errand: Errand,
  query: URLSearchParams,
): Promise<void> {
  const code = codeIn(query, party.clientId, errand, state);
  if (!code) throw refusal("invalid_callback", "It has no code");
  const { codeVerifier, redirectUri, nonce, maxAge } = errand;
  const credentials: CodeCredentials = { code, codeVerifier, redirectUri, nonce, maxAge };
  party.remember(errand.server);
  await party.checkNoLogoutSince(errand.at);
  await party.session.login(credentials as never);
}
