/** Only a browser knows, and it errs on the side of "online". */
export function isOffline(): boolean {
  return globalThis.navigator?.onLine === false;
}

export function onOnline(listener: () => void): () => void {
  globalThis.addEventListener?.("online", listener);
  return () => globalThis.removeEventListener?.("online", listener);
}
