import { setImmediate as tick } from "node:timers/promises";

/** A store like AsyncStorage, whose every operation lets others run in between. */
export function asyncStore(items = new Map()) {
  return {
    items,
    getItem: (key) => tick().then(() => items.get(key) ?? null),
    setItem: (key, value) => tick().then(() => void items.set(key, value)),
  };
}
