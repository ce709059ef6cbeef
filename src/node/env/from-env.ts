import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { type Client, createClient } from "../../client/client.js";
import type { ClientOptions } from "../../client/options.js";
import { type Fetch, globalFetch } from "../../http/fetch.js";
import { checkURL } from "../../http/url.js";
import { nameIn } from "../../replies/credentials.js";
import type { SessionOptions } from "../../session/options.js";
import { createSession, type Session } from "../../session/session.js";
import type { TokenStorage } from "../../storage/contract.js";
import { fileStorage } from "../file/file-storage.js";
import { checkFilePath } from "../paths.js";
import { fileOwnerOf, stateFolder, tokenFileName } from "../state-folder.js";
import { installedCookieSupport } from "./cookie-jar.js";
import type { Variables } from "./env-files.js";
import { type Environment, loadEnvironment } from "./environment.js";
import { credentialsFor, type Method, methodOf, providerFor, urlIn } from "./method.js";
import { type Owner, ownedBy } from "./owner.js";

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

/** Token requests take the same way out as calls do: through a proxy, or with a client certificate. */
function tokenFetch({ fetch, dispatcher, agent }: FromEnvOptions): Fetch | undefined {
  if (!dispatcher && !agent) return fetch;
  const send = fetch ?? globalFetch;
  return (input, init) => send(input, { dispatcher, agent, ...init } as RequestInit);
}

function ownerIn(env: Environment, method: Method, baseURL: string, credentials: unknown): Owner {
  const said = (setting: string, value: string | undefined) =>
    value ? { setting, value } : undefined;
  const isOAuth = method === "API_TOKEN_URL" || method === "API_ISSUER";
  const issuer = isOAuth || !env.get("API_REFRESH_URL") ? method : "API_REFRESH_URL";
  const isMachine =
    method === "API_TOKEN_URL" &&
    typeof credentials === "object" &&
    !Object.keys(credentials ?? {}).length;
  const url = issuer && urlIn(env, issuer, baseURL);
  // Tenants and realms may differ only in the path of their token endpoint.
  const path = isOAuth ? url?.pathname.replace(/\/$/, "") : "";
  return {
    api: said("API_BASE_URL", new URL(baseURL).origin),
    issuer: issuer && url && said(issuer, url.origin + path),
    user:
      said("API_USERNAME", nameIn(Object(credentials)) ?? env.get("API_USERNAME")) ??
      (isMachine ? said("API_CLIENT_ID", env.get("API_CLIENT_ID")) : undefined),
  };
}

/** What the `tokenkeep` command needs besides. */
export interface Opened {
  session: Session;
  api: Client;
  env: Environment;
  method: Method;
  hasCredentials: boolean;
  /** These three are absent for a fixed token. */
  file: string | undefined;
  /** A file whose being there says that a person logs in, so that no password is missing. */
  mark: string | undefined;
  storage: TokenStorage | undefined;
}

function pathOfTokenFile(
  env: Environment,
  method: Method,
  baseURL: string,
  options: FromEnvOptions,
) {
  const given = env.get("API_TOKEN_FILE");
  if (given)
    return checkFilePath(
      "API_TOKEN_FILE",
      given.startsWith("~") ? given : resolve(options.cwd ?? "", given),
    );
  const user = ["API_USERNAME", "API_CLIENT_ID", "API_SCOPE"].map((name) => env.get(name));
  const ownUser = options.credentials && fileOwnerOf(options.credentials);
  // Only what is set, so that the other files keep their names. At an issuer, no variable need
  // name the user, so profiles keep users apart.
  const atIssuer = method === "API_ISSUER" ? [urlIn(env, method, baseURL)?.href, env.profile] : [];
  const more = [env.get("API_TOKEN_PARAMS"), ...atIssuer].filter(Boolean);
  return join(stateFolder(options.env), tokenFileName(baseURL, ...user, ownUser, ...more));
}

export function openFromEnv(options: FromEnvOptions, isCommand: boolean): Opened {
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
  // A fixed token is not written to the disk, where it would outlive a change of the variable.
  const file =
    storage || method === "API_TOKEN" ? undefined : pathOfTokenFile(env, method, baseURL, options);
  const mark = file && (env.get("API_TOKEN_FILE") ? file : `${file}.by-hand`);
  const hasPerson = isCommand || (!!mark && existsSync(mark));
  const credentials =
    "credentials" in overrides || !provider.login
      ? ownCredentials
      : credentialsFor(method, env, hasPerson);

  function tokenFile(path: string): TokenStorage {
    if (!env.get("API_TOKEN_FILE")) return fileStorage(path);
    return ownedBy(
      fileStorage(path),
      path,
      ownerIn(env, method, baseURL, credentials),
      credentials,
    );
  }

  const chosen = file ? tokenFile(file) : storage;
  const session = createSession({
    provider,
    credentials,
    refreshMargin,
    defaultLifetime,
    logger,
    readUser,
    cookies: cookies ?? (provider.cookie && !ownProvider ? installedCookieSupport(cwd) : undefined),
    timeout: renewalTimeout,
    fetch: tokenFetch(options),
    storage: chosen,
  });
  const api = createClient({ ...clientOptions, baseURL, session });
  return { session, api, env, method, hasCredentials: !!credentials, file, mark, storage: chosen };
}

/**
 * A session and a client from `API_*` variables and `.env` files.
 *
 * @example
 * const { api } = fromEnv({ profile: "staging" });
 */
export function fromEnv(options: FromEnvOptions = {}): { session: Session; api: Client } {
  const { session, api } = openFromEnv(options, false);
  return { session, api };
}
