import { join, resolve } from "node:path";
import { check, checkChoice } from "../../checks.js";
import { type Client, createClient } from "../../client/client.js";
import type { ClientOptions } from "../../client/options.js";
import { checkURL } from "../../http/url.js";
import { endpoints } from "../../providers/endpoints.js";
import { oauth2 } from "../../providers/oauth2.js";
import type { Credentials, Provider } from "../../providers/provider.js";
import type { SessionOptions } from "../../session/options.js";
import { createSession, type Session } from "../../session/session.js";
import { fileStorage } from "../file/file-storage.js";
import { fileOwnerOf, stateFolder, tokenFileName } from "../state-folder.js";
import { type Environment, loadEnvironment, type Variables } from "./env-files.js";

/** Options of {@link fromEnv}: those of a session and of a client, which win over the variables. */
export interface FromEnvOptions
  extends Partial<Omit<SessionOptions, "timeout" | "courier" | "restore">>,
    Omit<ClientOptions, "session" | "fetch" | "credentials"> {
  /** The session's `timeout`. Here, `timeout` is the client's. Default 30 000. */
  renewalTimeout?: number | undefined;
  /** Reads `.env.<profile>` too. Default: `API_PROFILE`. */
  profile?: string | undefined;
  /** The folder of the `.env` files. Default: the working folder. */
  cwd?: string | undefined;
  /** Default: `process.env`. */
  env?: Variables | undefined;
}

const METHODS = ["API_TOKEN", "API_TOKEN_URL", "API_LOGIN_URL"] as const;
type Method = (typeof METHODS)[number] | undefined;

/** The strongest source picks the method, so a token in `.env` does not override a profile's login. */
function methodOf(env: Environment): Method {
  return env.layers.flatMap((layer) => METHODS.filter((name) => layer[name] && env.get(name)))[0];
}

function providerFor(method: Method, env: Environment, baseURL: string): Provider<Credentials> {
  // Joined to the base as a call's path is, so `/login` stays under a base such as `/v1`.
  const url = (name: string) => {
    const value = env.get(name);
    return (
      value && checkURL(name, value.replace(/^\/(?!\/)/, ""), baseURL.replace(/\/*$/, "/")).href
    );
  };
  if (method === "API_TOKEN") {
    const access_token = env.require("API_TOKEN");
    return { login: () => ({ access_token }) };
  }
  if (method === "API_TOKEN_URL") {
    const clientAuth = env.get("API_CLIENT_AUTH") as "basic" | "body" | undefined;
    checkChoice("API_CLIENT_AUTH", clientAuth, "basic", "body");
    return oauth2({
      tokenEndpoint: url(method) as string,
      revocationEndpoint: url("API_REVOCATION_URL"),
      clientId: env.require("API_CLIENT_ID"),
      clientSecret: env.get("API_CLIENT_SECRET"),
      scope: env.get("API_SCOPE"),
      clientAuth,
    });
  }
  const [login, refresh, logout] = ["API_LOGIN_URL", "API_REFRESH_URL", "API_LOGOUT_URL"].map(url);
  if (login || refresh) return endpoints({ login, refresh, logout });
  check(env.get("API_TOKEN_FILE"), "API_LOGIN_URL", "set, or else API_TOKEN_URL or API_TOKEN");
  return {};
}

function credentialsFor(method: Method, env: Environment): Credentials | undefined {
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

/**
 * A session and a client from `API_*` variables and `.env` files.
 *
 * @example
 * const { api } = fromEnv({ profile: "staging" });
 */
export function fromEnv(options: FromEnvOptions = {}): { session: Session; api: Client } {
  const { profile, cwd = process.cwd(), env: variables = process.env, ...overrides } = options;
  const { provider: ownProvider, storage, credentials: ownCredentials, ...rest } = overrides;
  const {
    refreshMargin,
    defaultLifetime,
    logger,
    cookies,
    readUser,
    renewalTimeout,
    ...clientOptions
  } = rest;
  const env = loadEnvironment(variables, cwd, profile);
  const baseURL = overrides.baseURL ?? env.require("API_BASE_URL");
  checkURL(overrides.baseURL ? "baseURL" : "API_BASE_URL", baseURL);

  const method = ownProvider ? undefined : methodOf(env);
  const provider = ownProvider ?? providerFor(method, env, baseURL);
  const credentials =
    "credentials" in overrides || !provider.login ? ownCredentials : credentialsFor(method, env);

  function tokenFile(): string {
    const given = env.get("API_TOKEN_FILE");
    if (given) return given.startsWith("~") ? given : resolve(cwd, given);
    const user = ["API_USERNAME", "API_CLIENT_ID", "API_SCOPE"].map(env.get);
    const ownUser = ownCredentials && fileOwnerOf(ownCredentials);
    return join(stateFolder(variables), tokenFileName(baseURL, ...user, ownUser));
  }

  const session = createSession({
    ...{ provider, credentials, refreshMargin, defaultLifetime, logger, cookies, readUser },
    timeout: renewalTimeout,
    fetch: overrides.fetch,
    // A fixed token is not written to the disk, where it would outlive a change of the variable.
    storage: storage ?? (method === "API_TOKEN" ? undefined : fileStorage(tokenFile())),
  });
  return { session, api: createClient({ ...clientOptions, baseURL, session }) };
}
