import fs from "node:fs";
import { join } from "node:path";
import { check } from "../checks.js";
import { installedCookieSupport } from "../node/env/cookie-jar.js";
import { fileStorage } from "../node/file/file-storage.js";
import { fileOwnerOf, stateFolder, tokenFileName } from "../node/state-folder.js";
import type { StoredFields } from "../record/state.js";
import type { CredentialsSource } from "../session/login/automatic-login.js";
import type { SessionOptions } from "../session/options.js";
import { createSession } from "../session/session.js";
import type { StoredRecord, TokenStorage } from "../storage/contract.js";
import { type Network, type NetworkSettings, openNetwork } from "./network.js";
import { fileNotes } from "./notes.js";
import { brokerOf, type TokenBroker } from "./token-broker.js";

export interface AccountsOptions
  extends Pick<
    SessionOptions,
    "provider" | "cookies" | "logger" | "timeout" | "fetch" | "readUser"
  > {
  /** The credentials of each account, by name. Tests use the first unless they say otherwise. */
  accounts: Record<string, CredentialsSource>;
  /** Where the token files are kept. Default: the user's state folder, outside the project. */
  tokenFolder?: string | undefined;
}

/** One worker's sessions. The token files behind them are shared by all workers, and all runs. */
export interface Accounts {
  networkFor(settings: NetworkSettings): Network;
  brokerFor(name: string, baseURL: string, settings: NetworkSettings): TokenBroker;
  close(): Promise<unknown>;
}

function remembered<T>(known: Map<string, T>, key: unknown, create: () => T): T {
  const id = JSON.stringify(key);
  const value = known.get(id) ?? create();
  known.set(id, value);
  return value;
}

/** The notes limit rejected credentials to one try in a run. The record must not hold back the next run's. */
function withoutThrottles(storage: TokenStorage): TokenStorage {
  function strip(record: StoredRecord | undefined): StoredRecord | undefined {
    const { throttles, ...tokenkeep }: StoredFields = record?.tokenkeep ?? {};
    return throttles ? { ...record, tokenkeep } : record;
  }
  return { ...storage, update: (change) => storage.update((record) => strip(change(record))) };
}

export function openAccounts(options: AccountsOptions): Accounts {
  const { accounts, provider, logger, timeout, readUser, tokenFolder = stateFolder() } = options;
  const networks = new Map<string, Network>();
  const brokers = new Map<string, TokenBroker>();
  const networkFor = (settings: NetworkSettings) =>
    remembered(networks, settings, () => openNetwork(settings, options.fetch));

  function open(name: string, baseURL: string, settings: NetworkSettings): TokenBroker {
    const { fetch } = networkFor(settings);
    const credentials = Object.hasOwn(accounts, name) && accounts[name];
    check(
      credentials,
      "account",
      `one of ${Object.keys(accounts).join(", ")} or null, not "${name}"`,
    );
    const folder = join(tokenFolder, "playwright");
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    fs.writeFileSync(join(folder, ".gitignore"), "*\n");
    const file = join(folder, tokenFileName(baseURL, name, fileOwnerOf(credentials)));
    const session = createSession({
      provider,
      logger,
      credentials,
      timeout,
      fetch,
      readUser,
      cookies: options.cookies ?? (provider?.cookie && installedCookieSupport(process.cwd())),
      storage: withoutThrottles(fileStorage(file)),
    });
    return brokerOf(session, fileNotes(file, credentials, settings));
  }

  return {
    networkFor,
    brokerFor: (name, baseURL, settings) =>
      remembered(brokers, [name, baseURL, settings], () => open(name, baseURL, settings)),
    async close() {
      await Promise.all([...brokers.values()].map(({ session }) => session.close()));
      await Promise.all([...networks.values()].map((network) => network.close()));
    },
  };
}
