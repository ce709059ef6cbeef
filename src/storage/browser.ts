import { checkKey } from "../checks.js";
import { messageOf, TokenkeepError } from "../errors.js";
import { unref } from "../wait.js";
import type { TokenStorage } from "./contract.js";
import { memoryStorage } from "./memory.js";
import { webLocks } from "./web-locks.js";

/** Options of `webStorage` and `indexedDbStorage`. */
export interface BrowserStorageOptions {
  /** Sessions with the same key share one login. Default `"tokenkeep"`. */
  key?: string | undefined;
}

export const DEFAULT_KEY = "tokenkeep";

export type Access = Pick<TokenStorage, "read" | "update">;

export interface Reporter {
  /** Tells this tab that the record may have changed. */
  notify(): void;
  /** Tells every tab. */
  broadcast(message?: boolean): void;
  report(message: string): void;
}

/** A page that was hidden, frozen or in the back/forward cache may have missed messages. */
const CHANGE_EVENTS = ["pageshow", "visibilitychange", "resume"];

/**
 * What both browser adapters share: change notifications between tabs, Web Locks as presence, and memory in
 * place of a storage that is blocked or missing, as during server rendering.
 */
export function browserStorage(
  kind: string,
  { key = DEFAULT_KEY }: BrowserStorageOptions,
  open: (key: string, reporter: Reporter) => Promise<Access>,
): TokenStorage {
  checkKey(key);
  const watchers = new Set<Omit<Reporter, "broadcast">>();
  let isShared = true;
  // Test environments and edge runtimes may have no BroadcastChannel.
  const openChannel = () =>
    isShared && globalThis.BroadcastChannel
      ? new BroadcastChannel(`tokenkeep:${kind}:${key}`)
      : undefined;
  const everyone: Reporter = {
    notify() {
      for (const watcher of watchers) watcher.notify();
    },
    broadcast(message) {
      const channel = openChannel();
      channel?.postMessage(message);
      channel?.close();
    },
    report(message) {
      for (const watcher of watchers) watcher.report(message);
    },
  };
  let opened: Promise<Access> | undefined;
  function access(): Promise<Access> {
    opened ??= open(key, everyone).catch((thrown) => {
      isShared = false;
      everyone.report(`${kind} is unavailable, so the session is in memory: ${messageOf(thrown)}`);
      return memoryStorage();
    });
    return opened;
  }

  return {
    read: async () => (await access()).read(),
    update: async (change) => (await access()).update(change),
    // `notify` is also given the event, if one is the cause.
    watch(notify, onError) {
      const watcher = {
        notify,
        report: (message: string) => onError?.(new TokenkeepError("storage", message)),
      };
      watchers.add(watcher);
      const listening = access().then(() => {
        const channel = openChannel();
        channel?.addEventListener("message", notify);
        unref(channel);
        return channel;
      });
      for (const type of CHANGE_EVENTS) globalThis.addEventListener?.(type, notify, true);
      return () => {
        watchers.delete(watcher);
        listening.then((channel) => channel?.close());
        for (const type of CHANGE_EVENTS) globalThis.removeEventListener?.(type, notify, true);
      };
    },
    presence: webLocks,
    traits: { name: `${kind}:${key}` },
  };
}
