// The record of an app that uses tokenkeep.
import type { BrowserContext } from "@playwright/test";
import { randomId } from "../random-id.js";
import { type State, toRecord } from "../record/state.js";
import type { StoredRecord } from "../storage/contract.js";
import { DATABASE, STORE } from "../storage/database.js";
import { ignore } from "../wait.js";
import { inBlankPage } from "./blank-page.js";

export interface PageStorage {
  origin: string;
  storage: "indexedDB" | "localStorage";
  key: string;
}

interface Edit extends PageStorage {
  database: string;
  store: string;
  /** Without it, the page is only made to notice an edit. */
  change?: Change;
}

/** A new record, or fields to put into the present one if it has tokens. */
type Change = { record: StoredRecord } | { fields: StoredRecord };

/** Runs in the browser, so it may use nothing from outside itself. */
async function inPage({ origin, storage, key, database, store, change }: Edit): Promise<void> {
  if (location.origin !== origin) return;
  const opening = indexedDB.open(database);
  opening.onupgradeneeded = () => opening.result.createObjectStore(store);
  await new Promise((onsuccess, onerror) => Object.assign(opening, { onsuccess, onerror }));

  const transact = (work: (records: IDBObjectStore, stored?: StoredRecord) => void) =>
    new Promise((oncomplete, onabort) => {
      const transaction = opening.result.transaction(store, "readwrite");
      const records = Object.assign(transaction, { oncomplete, onabort }).objectStore(store);
      const reading = records.get(key);
      reading.onsuccess = () => work(records, reading.result);
    });

  if (change) {
    const apply = (record?: StoredRecord) => {
      if ("record" in change) return change.record;
      return typeof record?.access_token === "string" ? { ...record, ...change.fields } : record;
    };
    await transact((records, stored) => {
      if (storage === "indexedDB") return records.put(apply(stored), key);
      // With a revision, as `webStorage` writes it, so that no tab goes on with an older view.
      const revision = Date.now();
      const record = apply(JSON.parse(localStorage.getItem(key) ?? "{}"));
      localStorage.setItem(key, JSON.stringify({ ...record, revision }));
      return records.put({ revision }, ["revision", key]);
    });
  } else {
    // The app's session reads again on this event. Transactions run in order, so ours end after
    // that read, and after one that it may have had to wait for.
    dispatchEvent(new Event("resume"));
    await transact(() => {});
    await transact(() => {});
  }
  opening.result.close();
}

/** Edits the record that the app's own session keeps, through a blank page on its origin. */
async function editRecord(
  context: BrowserContext,
  target: PageStorage,
  change: Change,
): Promise<void> {
  const edit = { ...target, database: DATABASE, store: STORE };
  await inBlankPage(context, target.origin, async (blank) => {
    await blank.evaluate(inPage, { ...edit, change });
    // A page that is navigating will read the record when it has loaded.
    await Promise.all(context.pages().map((page) => page.evaluate(inPage, edit).catch(ignore)));
  });
}

/** Gives an app that uses tokenkeep a record of its own, with the placeholder in it. */
export function seedRecord(
  context: BrowserContext,
  target: PageStorage,
  state: State,
  placeholder: string,
): Promise<void> {
  const { tokens, subject, name, claims, user, csrf, expires, refreshField, cookieOnly } = state;
  const record = toRecord({
    subject,
    name,
    claims,
    user,
    csrf,
    expires,
    refreshField,
    cookieOnly,
    tokens: tokens && { ...tokens, refresh_token: placeholder },
    issued: Date.now(),
    generation: randomId(),
    login: randomId(),
  });
  return editRecord(context, target, { record });
}

export function expireRecord(context: BrowserContext, target: PageStorage): Promise<void> {
  return editRecord(context, target, { fields: { expires_at: 1 } });
}
