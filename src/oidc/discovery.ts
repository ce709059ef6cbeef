// The provider's metadata (OpenID Connect Discovery 1.0).
import * as oauth from "oauth4webapi";
import { messageOf, TokenkeepError } from "../errors.js";
import { discard } from "../http/body.js";
import type { Fetch } from "../http/fetch.js";
import { parseURL } from "../http/url.js";
import { quote } from "../replies/explanation.js";

export type Server = oauth.AuthorizationServer & { token_endpoint: string };

const ENDPOINTS = [
  "authorization_endpoint",
  "token_endpoint",
  "revocation_endpoint",
  "end_session_endpoint",
  "device_authorization_endpoint",
] as const;
const LOOPBACK = /^(127(\.\d+){3}|\[::1\]|(.+\.)?localhost)$/;

/** Plain http is for a server on this machine. */
export function isSecure(url: URL | undefined): url is URL {
  return url?.protocol === "https:" || (url?.protocol === "http:" && LOOPBACK.test(url.hostname));
}

async function fetchMetadata(issuer: URL, fetch: Fetch): Promise<Server> {
  const response = await oauth.discoveryRequest(issuer, {
    // `oidc()` has checked the issuer with `isSecure`.
    [oauth.allowInsecureRequests]: true,
    // Its own headers would make a browser send a preflight request.
    [oauth.customFetch]: (url) => fetch(url, { headers: { accept: "application/json" } }),
  });
  if (response.status !== 200) {
    discard(response);
    throw new Error(`it got ${response.status}`);
  }
  const server = await oauth.processDiscoveryResponse(issuer, response).catch((error) => {
    if (error.code !== oauth.JSON_ATTRIBUTE_COMPARISON) throw error;
    throw new Error(`it names another \`issuer\`, ${error.cause.body.issuer}`);
  });
  if (!server.token_endpoint) throw new Error("it has no token_endpoint");
  for (const name of ENDPOINTS) {
    const url = server[name];
    if (url && !isSecure(parseURL(url, "about:blank")))
      throw new Error(`its ${name} is not an https URL`);
  }
  return server as Server;
}

/** Whatever goes wrong is an outage: it says nothing against the tokens. */
export function discover(issuer: URL, fetch: Fetch): Promise<Server> {
  return fetchMetadata(issuer, fetch).catch((thrown) => {
    throw discoveryError(issuer, thrown);
  });
}

export function discoveryError(issuer: URL, thrown: unknown): TokenkeepError {
  const why = quote(messageOf(thrown), []);
  return new TokenkeepError("auth-unavailable", `Discovery at ${issuer.href} failed: ${why}`);
}
