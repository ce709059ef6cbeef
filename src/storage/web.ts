import { pageURL } from "../http/url.js";
import { sleep, unref } from "../wait.js";
import {
  type Access,
  type BrowserStorageOptions,
  browserStorage,
  type ChangeNotification,
  type Reporter,
} from "./browser.js";
import type { RecordChange, StoredRecord, TokenStorage } from "./contract.js";
import { openDatabase } from "./database.js";
import { memoryStorage } from "./memory.js";

/**
 * A tab's view of localStorage lags behind other tabs' writes, even under a Web Lock. So every
 * write happens inside an IndexedDB transaction, which also notes the write's revision. A tab
 * whose localStorage shows an older revision waits for it to catch up.
 */
type Revision = {
  revision?: number;
  /** The record itself, while localStorage has no room for it. */
  overflow?: StoredRecord | undefined;
};

/** An old revision is nearly always lag. None at all is nearly always `localStorage.clear()`. */
const LONGEST_WAIT = { lagging: 5000, cleared: 500 };

/** The tab that calls `localStorage.clear()` gets no `storage` event, and has to look. */
const CLEARED_POLL = 500;

interface LocalAccess extends Access {
  wasCleared(): boolean;
}

async function openLocalStorage(key: string, reporter: Reporter): Promise<LocalAccess> {
  const { report } = reporter;
  let text = localStorage.getItem(key);
  /** The last record that was handed out came from localStorage. */
  let wasThere = false;
  let corrupt: string | null = null;
  let givenUpOn = 0;
  /** As far as this tab has seen, the record is in IndexedDB, and localStorage cannot be trusted. */
  let hasOverflow = false;
  const revisions = await openDatabase(["revision", key], "relaxed", reporter.notify).catch(() => {
    report("IndexedDB is unavailable, so tabs that share localStorage may renew twice.");
    return memoryStorage();
  });

  function load(): [revision: number, record?: StoredRecord] {
    try {
      text = localStorage.getItem(key);
    } catch {
      // Access was withdrawn. The last text stands, and the next write overflows.
    }
    if (!text) return [0];
    try {
      const { revision, ...record } = JSON.parse(text);
      return [Number(revision) || 0, record];
    } catch {
      if (text !== corrupt) report(`localStorage["${key}"] is not JSON. A login replaces it.`);
      corrupt = text;
      return [0];
    }
  }

  function save(record: StoredRecord, revision: number): Revision {
    try {
      const written = JSON.stringify({ ...record, revision });
      localStorage.setItem(key, written);
      text = written;
      hasOverflow = false;
      return { revision };
    } catch {
      if (!hasOverflow) report("localStorage is full or blocked. The session goes on without it.");
      hasOverflow = true;
    }
    try {
      // The outdated tokens are removed. A marker stays if it fits, so that a later clear() is noticed.
      localStorage.removeItem(key);
      text = null;
      localStorage.setItem(key, JSON.stringify({ revision }));
      return { revision, overflow: record };
    } catch {
      return { overflow: record };
    }
  }

  /** Waits, within a bound, until localStorage shows this revision. */
  async function catchUp(revision: number): Promise<void> {
    // Counted in pauses and not by the clock, so that time spent frozen does not count.
    for (let waited = 0; ; ) {
      const [shown] = load();
      if (shown >= revision) return;
      if (waited > (shown ? LONGEST_WAIT.lagging : LONGEST_WAIT.cleared)) break;
      const pause = 1 + waited / 4;
      waited += pause;
      await sleep(pause);
    }
    givenUpOn = revision;
  }

  async function update(change: RecordChange): Promise<StoredRecord | undefined> {
    for (;;) {
      let record: StoredRecord | undefined;
      let saved: Revision | undefined;
      let awaited = 0;
      await revisions.update((noted: Revision = {}) => {
        const [shown, stored] = load();
        const latest = noted.revision ?? 0;
        awaited = shown < latest && latest !== givenUpOn ? latest : 0;
        hasOverflow = !!noted.overflow;
        if (awaited) return undefined;

        const current = shown < latest ? stored : (noted.overflow ?? stored);
        record = change(current) ?? current;
        if (record && record !== current) {
          // From the clock, so that revisions still grow after IndexedDB was cleared.
          saved = save(record, Math.max(latest + 1, shown + 1, Date.now()));
          return saved;
        }
        return shown < latest ? { revision: shown } : undefined;
      });
      if (saved) reporter.broadcast(!saved.overflow);
      if (!awaited) return record;
      await catchUp(awaited);
      // Tabs that lost a race have nothing to write, and need not queue for a second turn.
      const [shown, stored] = load();
      if (shown === awaited && !hasOverflow && (change(stored) ?? stored) === stored) return stored;
    }
  }

  /** Takes no turn among the writers, unless IndexedDB and localStorage disagree. */
  async function read(notification?: ChangeNotification): Promise<StoredRecord | undefined> {
    if (!hasOverflow && (notification?.data || notification?.newValue)) {
      // This view may lag, but then a `storage` event is still to come, which prompts another read.
      const [, stored] = load();
      if (Object.keys(stored ?? {}).length) return stored;
    }
    const { revision = 0, overflow }: Revision = (await revisions.read()) ?? {};
    hasOverflow = !!overflow;
    await catchUp(revision);
    const [shown, stored] = load();
    return shown === revision ? (overflow ?? stored) : update(() => undefined);
  }

  function noting<T>(result: T): T {
    wasThere = !!text;
    return result;
  }

  return {
    read: (notification) => read(notification).then(noting),
    update: (change) => update(change).then(noting),
    wasCleared() {
      try {
        return wasThere && localStorage.getItem(key) === null;
      } catch {
        return false;
      }
    },
  };
}

/** Keeps tokens in localStorage, shared by the tabs of an origin. Workers have no localStorage. */
export function webStorage(options: BrowserStorageOptions = {}): TokenStorage {
  let access: LocalAccess | undefined;
  const wasCleared = () => !!access?.wasCleared();
  const storage = browserStorage("localStorage", options, async (key, reporter) => {
    access = await openLocalStorage(key, reporter);
    return access;
  });

  const watch: TokenStorage["watch"] = (onChange, onError) => {
    const stop = storage.watch(onChange, onError);
    const look = () => {
      if (wasCleared()) onChange();
    };
    const timer = pageURL() ? setInterval(look, CLEARED_POLL) : undefined;
    unref(timer);
    return () => {
      clearInterval(timer);
      stop();
    };
  };
  return { ...storage, watch, traits: { ...storage.traits, wasCleared } };
}
