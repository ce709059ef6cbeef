import { messageOf, TokenkeepError } from "../errors.js";
import { check } from "../options.js";
import { randomId } from "../random-id.js";
import { ignore, unref } from "../wait.js";
import type { Presence, TokenStorage } from "./contract.js";
import { memoryStorage } from "./memory.js";

/** Options of `webStorage` and `indexedDbStorage`. */
export interface BrowserStorageOptions {
  /** Sessions with the same key share one login. Default `"tokenkeep"`. */
  key?: string | undefined;
}

export type Access = Pick<TokenStorage, "read" | "update">;

export interface Reporter {
  hint(): void;
  report(message: string): void;
}

/** The browser frees a Web Lock when its tab dies, and only then. */
const webLocks: Presence = {
  announce: (until) =>
    new Promise<string>((resolve, reject) => {
      const name = `tokenkeep:${randomId()}`;
      navigator.locks
        .request(name, () => {
          resolve(name);
          return until;
        })
        .catch(reject);
    }).catch(ignore),
  isGone: async (name) => navigator.locks?.request(name, { ifAvailable: true }, (lock) => !!lock),
};

/** A page that was hidden, frozen or in the back/forward cache may have missed hints. */
const WAKE_EVENTS = ["pageshow", "visibilitychange", "resume", "storage"];

/**
 * What both browser adapters share: hints between tabs, proof of a tab's death, and memory in
 * place of a storage that is blocked or missing, as during server rendering.
 */
export function browserStorage(
  kind: string,
  { key = "tokenkeep" }: BrowserStorageOptions,
  open: (key: string, reporter: Reporter) => Promise<Access>,
): TokenStorage {
  check(key && typeof key === "string", "key", "a string");
  const channelName = `tokenkeep:${kind}:${key}`;
  const watchers = new Set<Reporter>();
  const everyone: Reporter = {
    hint() {
      for (const watcher of watchers) watcher.hint();
    },
    report(message) {
      for (const watcher of watchers) watcher.report(message);
    },
  };
  let opened: Promise<Access> | undefined;
  const access = () =>
    (opened ??= open(key, everyone).catch((thrown) => {
      everyone.report(`${kind} is unavailable, so the session is in memory: ${messageOf(thrown)}`);
      return memoryStorage();
    }));

  return {
    read: async () => (await access()).read(),
    async update(change) {
      let changed = false;
      const record = await (await access()).update((current) => {
        const next = change(current);
        changed = !!next && next !== current;
        return next;
      });
      if (changed) {
        const channel = new BroadcastChannel(channelName);
        channel.postMessage(0);
        channel.close();
      }
      return record;
    },
    watch(onHint, onError) {
      const hint = () => onHint();
      const watcher: Reporter = {
        hint,
        report: (message) => onError?.(new TokenkeepError("storage", message)),
      };
      watchers.add(watcher);
      const channel = new BroadcastChannel(channelName);
      channel.onmessage = hint;
      unref(channel);
      for (const type of WAKE_EVENTS) globalThis.addEventListener?.(type, hint, true);
      return () => {
        watchers.delete(watcher);
        channel.close();
        for (const type of WAKE_EVENTS) globalThis.removeEventListener?.(type, hint, true);
      };
    },
    presence: webLocks,
  };
}
