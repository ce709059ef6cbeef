// The UserInfo endpoint (OpenID Connect Core §5.3).
import * as oauth from "oauth4webapi";
import { check } from "../checks.js";
import type { Fetch } from "../http/fetch.js";
import { parseURL } from "../http/url.js";
import type { Tokens } from "../providers/provider.js";
import { userInIdToken } from "../replies/user.js";
import { isSecure, type Server } from "./discovery.js";

/** Resolves to the user's claims, or to the response if that is an error. */
export async function askUserinfo(server: Server, clientId: string, tokens: Tokens, fetch: Fetch) {
  const url = parseURL(server.userinfo_endpoint ?? "", "about:blank");
  check(isSecure(url), "issuer", "a provider with an https userinfo_endpoint, for refreshUser()");
  const headers = { authorization: `Bearer ${tokens.access_token}` };
  const response = await fetch(url.href, { headers, cache: "no-store" });
  if (response.status !== 200) return response;

  const known = userInIdToken(tokens.id_token);
  // §5.3.2: claims about another subject than the ID token's must not be used.
  const subject = typeof known?.sub === "string" ? known.sub : oauth.skipSubjectCheck;
  const client = { client_id: clientId };
  // An ID token may have claims that the endpoint does not give, such as roles.
  return { ...known, ...(await oauth.processUserInfoResponse(server, client, subject, response)) };
}
