import { check, checkKey } from "../checks.js";
import { messageOf, TokenkeepError } from "../errors.js";
import { mask } from "../mask.js";
import { orUndefined } from "../or-undefined.js";
import { randomId } from "../random-id.js";
import { isObject } from "../replies/fields.js";
import { ignore, within } from "../wait.js";
import { DEFAULT_KEY } from "./browser.js";
import type { Presence, StoredRecord, TokenStorage } from "./contract.js";

/** A store of strings, sync or async, such as React Native's AsyncStorage. */
export interface KeyValueStore {
  getItem(key: string): string | null | undefined | PromiseLike<string | null | undefined>;
  setItem(key: string, value: string): unknown;
}

/** Options of {@link keyValueStorage}. */
export interface KeyValueStorageOptions {
  /** The key that the record is kept under. Default `"tokenkeep"`. */
  key?: string | undefined;
}

/** A read that takes longer is given up. A write is not, since it could land on top of a later one. */
const READ_TIMEOUT = 10_000;

// Two adapters may wrap one store in different objects, so they know each other by their key alone.
const queues = /* @__PURE__ */ new Map<string, Promise<unknown>>();
const watchers = /* @__PURE__ */ new Set<{
  key: string;
  onChange(): void;
  onError: ((error: TokenkeepError) => void) | undefined;
}>();
const leaseHolders = /* @__PURE__ */ new Set<string>();

/** The store has no transactions, so the operations on one key take turns. */
function enqueue<T>(key: string, operation: () => Promise<T>): Promise<T> {
  const result = Promise.resolve(queues.get(key)).then(operation);
  const over: Promise<unknown> = result
    .catch(ignore)
    .then(() => queues.get(key) === over && queues.delete(key));
  queues.set(key, over);
  return result;
}

/** There is only one process, so a lease that it does not know was left by an app that was killed. */
const presence: Presence = {
  async announce(until) {
    const name = randomId();
    leaseHolders.add(name);
    until.catch(ignore).then(() => leaseHolders.delete(name));
    return name;
  },
  isGone: async (name) => !leaseHolders.has(name),
};

/**
 * Keeps tokens in any store of strings. **It is safe in one process or tab only:** such a store has
 * no lock, so two that share it would both renew, and lose the login.
 *
 * @example
 * const storage = keyValueStorage(AsyncStorage);
 */
export function keyValueStorage(
  store: KeyValueStore,
  options?: KeyValueStorageOptions,
): TokenStorage {
  for (const name of ["getItem", "setItem"] as const) {
    check(typeof store?.[name] === "function", `store.${name}`, "a function");
  }
  check(typeof (options ?? {}) === "object", "options", "an object, such as { key }");
  const { key = DEFAULT_KEY } = options ?? {};
  checkKey(key);
  const ownWatchers = () => [...watchers].filter((watcher) => watcher.key === key);
  let corrupt: string | undefined;

  async function load(): Promise<StoredRecord | undefined> {
    const text = (await within(READ_TIMEOUT, async () => store.getItem(key))) ?? "";
    if (typeof text !== "string") throw new Error("`getItem` must give a string, or null.");
    const record: unknown = orUndefined(() => JSON.parse(text.trim()));
    if (isObject(record) && !Array.isArray(record)) return record;
    if (text && text !== corrupt) {
      corrupt = text;
      const message = `The value of "${key}" is not a JSON object. A login replaces it.`;
      for (const { onError } of ownWatchers()) onError?.(new TokenkeepError("storage", message));
    }
    return undefined;
  }

  async function save(record: StoredRecord): Promise<void> {
    const text = JSON.stringify(record);
    try {
      await store.setItem(key, text);
    } catch (thrown) {
      // A store may quote the value that it could not take.
      const secrets = [text, record.access_token, record.refresh_token];
      throw new Error(mask(messageOf(thrown), secrets));
    }
  }

  return {
    read: () => enqueue(key, load),
    update: (change) =>
      enqueue(key, async () => {
        const current = await load();
        const next = change(current);
        if (!next || next === current) return current;
        await save(next);
        for (const { onChange } of ownWatchers()) onChange();
        return next;
      }),
    watch(onChange, onError) {
      const watcher = { key, onChange, onError };
      watchers.add(watcher);
      return () => void watchers.delete(watcher);
    },
    presence,
  };
}
