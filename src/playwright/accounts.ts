import fs from "node:fs";
import { join } from "node:path";
import { check } from "../checks.js";
import { fileStorage } from "../node/file/file-storage.js";
import { fileOwnerOf, stateFolder, tokenFileName } from "../node/state-folder.js";
import type { SessionOptions } from "../session/options.js";
import { createSession, type Session } from "../session/session.js";
import type { CredentialsSource } from "../session/unattended.js";

export interface AccountsOptions extends Pick<SessionOptions, "provider" | "cookies" | "logger"> {
  /** The credentials of each account, by name. Tests use the first unless they say otherwise. */
  accounts: Record<string, CredentialsSource>;
  /** Where the token files are kept. Default: the user's state folder, outside the project. */
  tokenFolder?: string | undefined;
}

/** One worker's sessions. The token files behind them are shared by all workers, and all runs. */
export interface Accounts {
  sessionOf(name: string, baseURL: string): Session<never>;
  close(): Promise<unknown>;
}

export function openAccounts(options: AccountsOptions): Accounts {
  const { accounts, provider, cookies, logger, tokenFolder = stateFolder() } = options;
  const sessions = new Map<string, Session<never>>();

  function open(name: string, baseURL: string): Session<never> {
    const credentials = Object.hasOwn(accounts, name) && accounts[name];
    check(
      credentials,
      "account",
      `one of ${Object.keys(accounts).join(", ")} or null, not "${name}"`,
    );
    const user = fileOwnerOf(credentials);
    const file = join(tokenFolder, "playwright", tokenFileName(baseURL, name, user));
    fs.mkdirSync(join(tokenFolder, "playwright"), { recursive: true, mode: 0o700 });
    fs.writeFileSync(join(tokenFolder, "playwright", ".gitignore"), "*\n");
    return createSession({ provider, cookies, logger, credentials, storage: fileStorage(file) });
  }

  return {
    sessionOf(name, baseURL) {
      const id = JSON.stringify([name, baseURL]);
      const session = sessions.get(id) ?? open(name, baseURL);
      sessions.set(id, session);
      return session;
    },
    close: () => Promise.all([...sessions.values()].map((session) => session.close())),
  };
}
