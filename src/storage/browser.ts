import { checkKey } from "../checks.js";
import { messageOf, TokenkeepError } from "../errors.js";
import { unref } from "../wait.js";
import type { StoredRecord, TokenStorage } from "./contract.js";
import { memoryStorage } from "./memory.js";
import { webLocks } from "./web-locks.js";

/** Options of `webStorage` and `indexedDbStorage`. */
export interface BrowserStorageOptions {
  /** Sessions with the same key share one login. Default `"tokenkeep"`. */
  key?: string | undefined;
}

/** What prompted a read: a message from a writer, a `storage` event, or the page waking up. */
export type ChangeNotification = Partial<
  Pick<MessageEvent, "data"> & Pick<StorageEvent, "key" | "newValue">
>;

export interface Access extends Pick<TokenStorage, "update"> {
  /** In answer to a notification, the record need only be as new as the write that caused it. */
  read(notification?: ChangeNotification): Promise<StoredRecord | undefined>;
}

export interface Reporter {
  /** Tells this tab that the record may have changed. */
  notify(): void;
  /** Tells every tab. */
  broadcast(isInLocalStorage?: boolean): void;
  report(message: string): void;
}

/** A page that was hidden, frozen or in the back/forward cache may have missed messages. */
const CHANGE_EVENTS = ["pageshow", "visibilitychange", "resume", "storage"];

/**
 * What both browser adapters share: change notifications between tabs, Web Locks as presence, and memory in
 * place of a storage that is blocked or missing, as during server rendering.
 */
export function browserStorage(
  kind: string,
  { key = "tokenkeep" }: BrowserStorageOptions,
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
    broadcast(isInLocalStorage) {
      const channel = openChannel();
      channel?.postMessage(isInLocalStorage);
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
  let lastEvent: (Event & ChangeNotification) | undefined;

  return {
    // An event has a phase only while it is dispatched, and a read that begins then answers it.
    read: async () => (await access()).read(lastEvent?.eventPhase ? lastEvent : undefined),
    update: async (change) => (await access()).update(change),
    watch(onChange, onError) {
      function notify(event?: Event & ChangeNotification): void {
        lastEvent = event;
        if (!event?.key || event.key === key) onChange();
      }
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
