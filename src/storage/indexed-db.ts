import { type BrowserStorageOptions, browserStorage } from "./browser.js";
import type { TokenStorage } from "./contract.js";
import { openDatabase } from "./database.js";

/** Keeps tokens in IndexedDB, shared by the tabs and workers of an origin. */
export function indexedDbStorage(options: BrowserStorageOptions = {}): TokenStorage {
  // Strict, because a rotated refresh token that is lost in a power cut cannot be had again.
  return browserStorage("IndexedDB", options, (key, { notify, broadcast }) =>
    openDatabase(key, "strict", notify, broadcast),
  );
}
