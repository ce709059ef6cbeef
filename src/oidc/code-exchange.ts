import * as oauth from "oauth4webapi";
import { messageOf } from "../errors.js";
import type { OidcClient } from "./client.js";
import type { CodeCredentials } from "./oidc.js";
import { signInError } from "./sign-in-error.js";
import type { Transaction } from "./transactions.js";

function codeIn(query: URLSearchParams, client_id: string, { server }: Transaction, state: string) {
  try {
    return oauth.validateAuthResponse(server, { client_id }, query, state).get("code");
  } catch (thrown) {
    if (thrown instanceof oauth.AuthorizationResponseError) {
      throw signInError(thrown.error, thrown.error_description);
    }
    throw signInError("invalid_callback", messageOf(thrown));
  }
}

/** Checks the provider's answer to a sign-in transaction that the caller has taken, and logs in with its code. */
export async function exchangeCode(
  client: OidcClient,
  state: string,
  transaction: Transaction,
  query: URLSearchParams,
): Promise<void> {
  const code = codeIn(query, client.clientId, transaction, state);
  if (!code) throw signInError("invalid_callback", "It has no code");
  const { codeVerifier, redirectUri, nonce, maxAge } = transaction;
  const credentials: CodeCredentials = { code, codeVerifier, redirectUri, nonce, maxAge };
  client.remember(transaction.server);
  await client.checkNoLogoutSince(transaction.at);
  await client.session.login(credentials as never);
}
