// Replies that wait in IndexedDB for a page to store them.
import { promisifyRequest } from "idb-keyval";
import { withResult } from "../storage/transaction.js";
import { type Parcel, type PlainResponse, TAG } from "./parcel.js";

interface Slot {
  /** When the slot is deleted, in Unix milliseconds. */
  expires: number;
  /** The parcels that have been sent. */
  sent?: string[];
  responses?: Record<string, PlainResponse>;
  /** The marker: a dead page's parcel may arrive late, and one from before this is not sent. */
  releasedAt?: number;
}

/** What to do with a parcel. `sent`: somebody else has sent this very one. */
export type Admission = "send" | "sent" | "too-late" | PlainResponse;

const DATABASE = "tokenkeep-courier";
const SLOTS = "slots";
const LIFE = 86_400_000;
const REMEMBERED_PARCELS = 20;

/** Each use opens a connection of its own, so none can be dead, or block the database's deletion. */
async function inTransaction<T>(work: (slots: IDBObjectStore) => Promise<T>): Promise<T> {
  const opening = indexedDB.open(DATABASE);
  opening.onupgradeneeded = () =>
    opening.result.createObjectStore(SLOTS).createIndex("expires", "expires");
  const database = await promisifyRequest(opening);
  try {
    const transaction = database.transaction(SLOTS, "readwrite", { durability: "relaxed" });
    const [result] = await Promise.all([
      work(transaction.objectStore(SLOTS)),
      promisifyRequest(transaction),
    ]);
    return result;
  } finally {
    database.close();
  }
}

/** Gives `work` the key's slot, or an empty one, in a transaction that it may write to. */
function withSlot<T>(key: string, work: (slot: Slot, slots: IDBObjectStore) => T): Promise<T> {
  return inTransaction((slots) =>
    withResult(slots.get(key), (slot: Slot | undefined) =>
      work(slot && slot.expires > Date.now() ? slot : { expires: Date.now() + LIFE }, slots),
    ),
  );
}

const isReleased = ({ releasedAt = -Infinity }: Slot, { since }: Parcel) => since <= releasedAt;

export function admit(parcel: Parcel): Promise<Admission> {
  return withSlot(parcel.key, (slot, slots) => {
    const { sent = [], responses = {} } = slot;
    const parked = responses[parcel.step];
    if (parked && parked.at >= parcel.freshFrom) return parked;
    if (sent.includes(parcel.id)) return "sent";
    if (isReleased(slot, parcel) || Date.now() > parcel.until) return "too-late";
    slots.put({ ...slot, sent: [...sent, parcel.id].slice(-REMEMBERED_PARCELS) }, parcel.key);
    return "send";
  });
}

/** Nothing is parked under a key that was released meanwhile, as by a logout. */
export function park(parcel: Parcel, response: PlainResponse): Promise<void> {
  return withSlot(parcel.key, (slot, slots) => {
    if (isReleased(slot, parcel)) return;
    const responses = { ...slot.responses, [parcel.step]: response };
    slots.put({ ...slot, responses, expires: response.at + LIFE }, parcel.key);
  });
}

/** For replies that turned out to be failures, so that the next try asks the server again. */
export function discard(key: string, steps: string[]): Promise<void> {
  return withSlot(key, (slot, slots) => {
    const kept = Object.entries(slot.responses ?? {}).filter(([step]) => !steps.includes(step));
    slots.put({ ...slot, responses: Object.fromEntries(kept) }, key);
  });
}

/** Replaces whatever is parked under these keys with a marker, and deletes what is a day old. */
export function markReleased(keys: string[]): Promise<void> {
  const now = Date.now();
  return inTransaction((slots) => {
    for (const key of keys) slots.put({ releasedAt: now, expires: now + LIFE } satisfies Slot, key);
    const old = slots.index("expires").getAllKeys(IDBKeyRange.upperBound(now));
    return withResult(old, (expired) => {
      for (const key of expired) slots.delete(key);
    });
  });
}

/** The same, and stops the requests that are on their way under these keys. */
export async function release(keys: string[]): Promise<void> {
  const channel = new BroadcastChannel(TAG);
  for (const key of keys) channel.postMessage(key);
  channel.close();
  await markReleased(keys);
}

/** Calls `listener` when any page releases the key. Returns the function that stops it. */
export function onRelease(key: string, listener: () => void): () => void {
  const channel = new BroadcastChannel(TAG);
  channel.onmessage = ({ data }) => {
    if (data === key) listener();
  };
  return () => channel.close();
}
