// The courier's cache: replies that wait in IndexedDB for a page to store their tokens.
import { promisifyRequest } from "idb-keyval";
import { COURIER_TAG } from "../session/refresh/courier.js";
import { withResult } from "../storage/transaction.js";
import type { Message, PlainResponse } from "./message.js";

/** What is cached under one key. Its field names are a stored format. */
interface Entry {
  /** From when a clean-up may delete the entry, in Unix milliseconds. */
  expires: number;
  /** The ids of the messages whose requests have been sent. */
  sent?: string[];
  responses?: Record<string, PlainResponse>;
  /** The name of the storage whose tokens the responses renew. */
  owner?: string | undefined;
  /** When the key went out of use. A closed page's message may arrive after that, and is not sent. */
  releasedAt?: number;
}

/** What to do with a message. `sent`: somebody else has sent this very one. */
export type Lookup = "send" | "sent" | "too-late" | PlainResponse;

const DATABASE = "tokenkeep-courier";
const STORE = "slots";
const LIFE = 86_400_000;
const REMEMBERED_MESSAGES = 20;

/** Each use opens a connection of its own, so none can be stale, or block the database's deletion. */
async function inTransaction<T>(work: (store: IDBObjectStore) => Promise<T>): Promise<T> {
  const opening = indexedDB.open(DATABASE);
  opening.onupgradeneeded = () =>
    opening.result.createObjectStore(STORE).createIndex("expires", "expires");
  const database = await promisifyRequest(opening);
  try {
    const transaction = database.transaction(STORE, "readwrite", { durability: "relaxed" });
    const [result] = await Promise.all([
      work(transaction.objectStore(STORE)),
      promisifyRequest(transaction),
    ]);
    return result;
  } finally {
    database.close();
  }
}

/** Gives `work` the key's entry, or an empty one, and a function that changes it. */
function withEntry<T>(
  key: string,
  work: (entry: Partial<Entry>, save: (changes: Partial<Entry>) => void) => T,
): Promise<T> {
  return inTransaction((store) =>
    withResult(store.get(key), (entry: Partial<Entry> = {}) =>
      work(entry, (changes) =>
        store.put({ ...entry, ...changes, expires: Date.now() + LIFE }, key),
      ),
    ),
  );
}

const isReleased = ({ releasedAt = -Infinity }: Partial<Entry>, { since }: Message) =>
  since <= releasedAt;

/** If the result is `send`, the message is noted as sent. */
export function lookUp(message: Message): Promise<Lookup> {
  return withEntry(message.key, (entry, save) => {
    const { sent = [], responses = {} } = entry;
    const cached = responses[message.step];
    if (cached && cached.at >= message.freshFrom) return cached;
    if (sent.includes(message.id)) return "sent";
    if (isReleased(entry, message) || Date.now() > message.until) return "too-late";
    save({ sent: [...sent, message.id].slice(-REMEMBERED_MESSAGES) });
    return "send";
  });
}

/** Nothing is cached under a key that was released meanwhile, as by a logout. */
export function cacheResponse(message: Message, response: PlainResponse): Promise<void> {
  return withEntry(message.key, (entry, save) => {
    if (isReleased(entry, message)) return;
    save({ responses: { ...entry.responses, [message.step]: response }, owner: message.owner });
  });
}

/** Removes replies that turned out to be failures, so that the next try asks the server again. */
export function discard(key: string, steps: string[]): Promise<void> {
  return withEntry(key, ({ responses = {} }, save) => {
    const kept = Object.entries(responses).filter(([step]) => !steps.includes(step));
    save({ responses: Object.fromEntries(kept) });
  });
}

/** Replaces whatever is cached under the key with a marker. Resolves to whether there was a reply. */
function release(store: IDBObjectStore, key: string, now: number): Promise<boolean> {
  const reading = store.get(key);
  store.put({ releasedAt: now, expires: now + LIFE } satisfies Entry, key);
  return withResult(reading, (entry?: Entry) => !!entry?.responses);
}

export function markReleased(key: string): Promise<unknown> {
  return inTransaction((store) => release(store, key, Date.now()));
}

/** The storage that a page cleans up for, and the key of the tokens that it has now. */
interface Cleaner {
  owner: string | undefined;
  current: string | undefined;
}

/** A reply may hold a login's only live refresh token, so only its own storage's page deletes it. */
function deleteIfUnused(store: IDBObjectStore, key: IDBValidKey, { owner, current }: Cleaner) {
  return withResult(store.get(key), (entry?: Entry) => {
    const hasReply = !!entry?.responses;
    if (hasReply && key === current) {
      // The worker of an earlier release ignores an entry that has expired.
      store.put({ ...entry, expires: Date.now() + LIFE }, key);
      return false;
    }
    if (hasReply && entry.owner && entry.owner !== owner) return false;
    store.delete(key);
    return hasReply;
  });
}

/**
 * Releases these keys, which also aborts their requests, and deletes unused entries that are a day
 * old. Resolves to the number of replies that it has deleted.
 */
export async function cleanUp(keys: string[], cleaner: Cleaner): Promise<number> {
  const channel = new BroadcastChannel(COURIER_TAG);
  for (const key of keys) channel.postMessage(key);
  channel.close();
  const now = Date.now();
  const deleted = await inTransaction((store) => {
    const released = keys.map((key) => release(store, key, now));
    const expired = store.index("expires").getAllKeys(IDBKeyRange.upperBound(now));
    return withResult(expired, (old) =>
      Promise.all([...released, ...old.map((key) => deleteIfUnused(store, key, cleaner))]),
    );
  });
  return deleted.filter(Boolean).length;
}

/** Calls `listener` when any page releases the key. Returns the function that stops it. */
export function onRelease(key: string, listener: () => void): () => void {
  const channel = new BroadcastChannel(COURIER_TAG);
  channel.onmessage = ({ data }) => {
    if (data === key) listener();
  };
  return () => channel.close();
}
