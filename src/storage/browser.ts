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
  let isShared = true;
  const access = () =>
    (opened ??= open(key, everyone).catch((thrown) => {
      isShared = false;
      everyone.report(`${kind} is unavailable, so the session is in memory: ${messageOf(thrown)}`);
      return memoryStorage();
    }));
  // Test environments and edge runtimes may have no BroadcastChannel.
  const openChannel = () =>
    isShared && globalThis.BroadcastChannel ? new BroadcastChannel(channelName) : undefined;

  return {
    read: async () => (await access()).read(),
    async update(change) {
      let changed = false;
      const record = await (await access()).update((current) => {
        const next = change(current);
        changed = !!next && next !== current;
        return next;
      });
      const channel = changed ? openChannel() : undefined;
      channel?.postMessage(0);
      channel?.close();
      return record;
    },
    watch(onHint, onError) {
      // A `storage` event matters only for a removal, which comes with no hint of its own.
      const hint = (event?: Event) => (event as StorageEvent | undefined)?.newValue || onHint();
      const watcher: Reporter = {
        hint,
        report: (message) => onError?.(new TokenkeepError("storage", message)),
      };
      watchers.add(watcher);
      const listening = access().then(() => {
        const channel = openChannel();
        channel?.addEventListener("message", hint);
        unref(channel);
        return channel;
      });
      for (const type of WAKE_EVENTS) globalThis.addEventListener?.(type, hint, true);
      return () => {
        watchers.delete(watcher);
        listening.then((channel) => channel?.close());
        for (const type of WAKE_EVENTS) globalThis.removeEventListener?.(type, hint, true);
      };
    },
    presence: webLocks,
  };
}
