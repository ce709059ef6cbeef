// The provider and the credentials that the variables describe.
import { check, checkChoice } from "../../checks.js";
import { csrf } from "../../csrf/csrf.js";
import { checkURL } from "../../http/url.js";
import { isSecure } from "../../oidc/discovery.js";
import { oidc } from "../../oidc/oidc.js";
import { endpoints } from "../../providers/endpoints.js";
import { oauth2 } from "../../providers/oauth2.js";
import type { Credentials, Provider } from "../../providers/provider.js";
import type { Environment } from "./environment.js";

const METHODS = ["API_TOKEN", "API_TOKEN_URL", "API_LOGIN_URL"] as const;
export type Method = (typeof METHODS)[number] | "API_ISSUER" | undefined;

const YES = ["true", "1", "yes"];
const NO = ["false", "0", "no"];

/** The strongest source picks the method, so a token in `.env` does not override a profile's login. */
export function methodOf(env: Environment): Method {
  const names = env.layers.flatMap((layer) => METHODS.filter((name) => layer[name]));
  const method = names.find((name) => env.get(name));
  if (method || env.get("API_REFRESH_URL")) return method;
  // Last of all, since other programs have an API_ISSUER too, to check tokens by.
  return env.get("API_ISSUER") && env.get("API_CLIENT_ID") ? "API_ISSUER" : undefined;
}

/** Joined to the base as a call's path is, so `/login` stays under a base such as `/v1`. */
export function urlIn(env: Environment, name: string, baseURL: string): URL | undefined {
  const path = env.get(name)?.replace(/^\/(?!\/)/, "");
  return path === undefined ? undefined : checkURL(name, path || ".", baseURL.replace(/\/*$/, "/"));
}

function choiceIn<T extends string>(env: Environment, name: string, ...choices: T[]) {
  const value = env.get(name)?.toLowerCase() as T | undefined;
  checkChoice(name, value, ...choices);
  return value;
}

function clientIn(env: Environment) {
  const params = new URLSearchParams(env.get("API_TOKEN_PARAMS"));
  return {
    clientId: env.require("API_CLIENT_ID"),
    clientSecret: env.get("API_CLIENT_SECRET"),
    scope: env.get("API_SCOPE"),
    clientAuth: choiceIn(env, "API_CLIENT_AUTH", "basic", "body"),
    params: Object.fromEntries([...params.keys()].map((name) => [name, params.getAll(name)])),
  };
}

function oauth2From(env: Environment, baseURL: string): Provider<Credentials> {
  return oauth2({
    tokenEndpoint: `${urlIn(env, "API_TOKEN_URL", baseURL)}`,
    revocationEndpoint: urlIn(env, "API_REVOCATION_URL", baseURL),
    ...clientIn(env),
  });
}

function oidcFrom(env: Environment): Provider<Credentials> {
  const issuer = checkURL("API_ISSUER", env.require("API_ISSUER"));
  check(isSecure(issuer), "API_ISSUER", "an https URL. Plain http is for loopback only");
  return oidc({ issuer, ...clientIn(env) });
}

function csrfFrom(env: Environment, baseURL: string) {
  const from = urlIn(env, "API_CSRF_URL", baseURL);
  const [cookie, header, field] = ["COOKIE", "HEADER", "FIELD"].map((it) =>
    env.get(`API_CSRF_${it}`),
  );
  if (!from && !cookie && !header && !field) return undefined;
  check(from || cookie, "API_CSRF_URL", "set, or else API_CSRF_COOKIE");
  return csrf({ from, cookie, header, field });
}

function endpointsFrom(env: Environment, baseURL: string): Provider<Credentials> {
  function route(name: string) {
    const url = urlIn(env, `API_${name}_URL`, baseURL);
    const method =
      url && choiceIn(env, `API_${name}_METHOD`, "get", "post", "put", "patch", "delete");
    return url && { url, method };
  }
  const cookieOnly = YES.includes(choiceIn(env, "API_COOKIE_ONLY", ...YES, ...NO) ?? "");
  const refreshVia = choiceIn(env, "API_REFRESH_VIA", "body", "bearer", "cookie");
  const hasCookie = cookieOnly || refreshVia === "cookie";
  return endpoints({
    login: route("LOGIN"),
    refresh: route("REFRESH"),
    logout: route("LOGOUT"),
    encoding: choiceIn(env, "API_LOGIN_ENCODING", "json", "form"),
    refreshVia,
    cookieOnly,
    // Other programs have variables of these names for their own ends.
    ...(hasCookie && { user: route("USER"), csrf: csrfFrom(env, baseURL) }),
  });
}

export function providerFor(
  method: Method,
  env: Environment,
  baseURL: string,
): Provider<Credentials> {
  if (method === "API_TOKEN") {
    const access_token = env.require("API_TOKEN");
    return { login: () => ({ access_token }) };
  }
  if (method === "API_TOKEN_URL") return oauth2From(env, baseURL);
  if (method === "API_ISSUER") return oidcFrom(env);
  if (method || env.get("API_REFRESH_URL")) return endpointsFrom(env, baseURL);
  if (env.get("API_ISSUER") && !env.get("API_TOKEN_FILE")) env.require("API_CLIENT_ID");
  check(
    env.get("API_TOKEN_FILE"),
    "API_LOGIN_URL",
    "set, or else API_TOKEN_URL, API_ISSUER or API_TOKEN",
  );
  return {};
}

export function userCredentials(
  method: Method,
  env: Environment,
  name: string,
  password: string,
): Credentials {
  const field = (method !== "API_TOKEN_URL" && env.get("API_USERNAME_FIELD")) || "username";
  return { [field]: name, password };
}

/** With `hasPerson`, somebody logs in by `tokenkeep login`, so no password need be set. */
export function credentialsFor(
  method: Method,
  env: Environment,
  hasPerson: boolean,
): Credentials | undefined {
  if (method === "API_TOKEN") return {};
  if (method === "API_ISSUER") return undefined;
  const [name, password] = [env.get("API_USERNAME"), env.get("API_PASSWORD")];
  if (!name && !password) {
    if (method === "API_TOKEN_URL" && env.get("API_CLIENT_SECRET")) return {};
    if (!method || env.get("API_TOKEN_FILE")) return undefined;
  }
  if (password) return userCredentials(method, env, env.require("API_USERNAME"), password);
  const first = method === "API_TOKEN_URL" ? "API_CLIENT_SECRET" : "API_USERNAME";
  check(
    hasPerson,
    name ? "API_PASSWORD" : first,
    `${env.where}, unless you run \`tokenkeep login\` first`,
  );
  return undefined;
}
