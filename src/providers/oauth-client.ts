// The requests of an OAuth 2.0 client, wherever its server's endpoints are.
import { check, checkChoice } from "../checks.js";
import type { Fetch } from "../http/fetch.js";
import { formEncode } from "../http/url.js";
import type { Tokens } from "./provider.js";

/** How a client makes itself known to its server. */
export interface OAuthClientOptions {
  /** The client's identifier. */
  clientId: string;
  /** Leave it out for a public client, such as an SPA. */
  clientSecret?: string | undefined;
  /** How the secret is sent. Default `"basic"`. */
  clientAuth?: "basic" | "body" | undefined;
}

/** More fields for a request. A list repeats its name. */
export type OAuthParams = Record<string, string | readonly string[] | undefined>;

export type Form = Record<string, string | undefined>;

export interface OAuthClient {
  /** What is in `form` replaces what is in `extra`. */
  post(fetch: Fetch, url: string, form: Form, extra?: URLSearchParams): Promise<Response>;
  secrets: string[];
}

export function paramsFrom(params: OAuthParams = {}): URLSearchParams {
  const expected = "an object of strings, or lists of them";
  check(`${params}` === "[object Object]", "params", expected);
  const fields = new URLSearchParams();
  for (const [name, given] of Object.entries(params)) {
    const values = [given ?? []].flat();
    check(
      values.every((value) => typeof value === "string"),
      "params",
      expected,
    );
    // RFC 8707 §2: `resource` may be given more than once. `scope` may not.
    const isJoined = name === "scope" && values.length;
    for (const value of isJoined ? [values.join(" ")] : values) fields.append(name, value);
  }
  return fields;
}

export function grantFor(credentials: Form, scope: string | undefined): Form {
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

/** RFC 6749 §6: without a scope, the new token has the one first granted. */
export function refreshGrant({ refresh_token }: Tokens): Form {
  return { grant_type: "refresh_token", refresh_token };
}

/** RFC 7009 §2.1: revoking the refresh token should end its access tokens too. */
export function revocationOf({ access_token, refresh_token }: Tokens): Form {
  return {
    token: refresh_token ?? access_token,
    token_type_hint: refresh_token ? "refresh_token" : "access_token",
  };
}

export function createOAuthClient(options: OAuthClientOptions): OAuthClient {
  const { clientId, clientSecret, clientAuth = "basic" } = options;
  check(clientId && typeof clientId === "string", "clientId", "a string");
  checkChoice("clientAuth", clientAuth, "basic", "body");
  // RFC 6749 §2.3.1: both parts are form-encoded before they are joined.
  const basic =
    clientSecret && clientAuth === "basic"
      ? btoa(`${formEncode(clientId)}:${formEncode(clientSecret)}`)
      : "";

  const identity = basic ? {} : { client_id: clientId, client_secret: clientSecret || undefined };
  const headers = { accept: "application/json", ...(basic && { authorization: `Basic ${basic}` }) };

  return {
    post(fetch, url, form, extra) {
      const body = new URLSearchParams(extra);
      for (const [name, value] of Object.entries({ ...form, ...identity })) {
        if (value !== undefined) body.set(name, value);
      }
      return fetch(url, { method: "POST", headers: { ...headers }, body });
    },
    secrets: [clientSecret ?? "", basic],
  };
}

/** The options that shape this kind of request. */
export const shapedBy = (kind: string): string =>
  kind === "refresh" ? "`params`" : "`clientAuth`";
