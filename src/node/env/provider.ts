// The provider and the credentials that the variables describe.
import { check, checkChoice } from "../../checks.js";
import { csrf } from "../../csrf/csrf.js";
import { checkURL } from "../../http/url.js";
import { endpoints } from "../../providers/endpoints.js";
import { oauth2 } from "../../providers/oauth2.js";
import type { Credentials, Provider } from "../../providers/provider.js";
import type { Environment } from "./environment.js";

const METHODS = ["API_TOKEN", "API_TOKEN_URL", "API_LOGIN_URL"] as const;
export type Method = (typeof METHODS)[number] | undefined;

const YES = ["true", "1", "yes"];
const NO = ["false", "0", "no"];

/** The strongest source picks the method, so a token in `.env` does not override a profile's login. */
export function methodOf(env: Environment): Method {
  const names = env.layers.flatMap((layer) => METHODS.filter((name) => layer[name]));
  return names.find((name) => env.get(name));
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

function oauth2From(env: Environment, baseURL: string): Provider<Credentials> {
  const params = new URLSearchParams(env.get("API_TOKEN_PARAMS"));
  return oauth2({
    tokenEndpoint: `${urlIn(env, "API_TOKEN_URL", baseURL)}`,
    revocationEndpoint: urlIn(env, "API_REVOCATION_URL", baseURL),
    clientId: env.require("API_CLIENT_ID"),
    clientSecret: env.get("API_CLIENT_SECRET"),
    scope: env.get("API_SCOPE"),
    clientAuth: choiceIn(env, "API_CLIENT_AUTH", "basic", "body"),
    params: Object.fromEntries([...params.keys()].map((name) => [name, params.getAll(name)])),
  });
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
  if (method || env.get("API_REFRESH_URL")) return endpointsFrom(env, baseURL);
  check(env.get("API_TOKEN_FILE"), "API_LOGIN_URL", "set, or else API_TOKEN_URL or API_TOKEN");
  return {};
}

export function credentialsFor(method: Method, env: Environment): Credentials | undefined {
  if (method === "API_TOKEN") return {};
  if (!env.get("API_USERNAME") && !env.get("API_PASSWORD")) {
    if (method === "API_TOKEN_URL" && env.get("API_CLIENT_SECRET")) return {};
    // A person logs in, and the script goes on from their token file.
    if (!method || env.get("API_TOKEN_FILE")) return undefined;
    if (method === "API_TOKEN_URL") env.require("API_CLIENT_SECRET");
  }
  const field = (method !== "API_TOKEN_URL" && env.get("API_USERNAME_FIELD")) || "username";
  return { [field]: env.require("API_USERNAME"), password: env.require("API_PASSWORD") };
}
