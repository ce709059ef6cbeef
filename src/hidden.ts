/** A value that one part of the library attaches to a public object, for another part to find. */
export interface Hidden<T> {
  attach<O extends object>(object: O, value: T): O;
  of(object: unknown): T | undefined;
}

/**
 * Under a symbol, it stays out of the public type and survives `{ ...object }`. Behind a function,
 * it is not printed when the object is logged.
 */
export function hidden<T>(name: string): Hidden<T> {
  // Registered, since a bundle may hold two copies of the package, whose objects then meet.
  const key = Symbol.for(`tokenkeep.${name}`);
  return {
    attach: (object, value) => Object.assign(object, { [key]: () => value }),
    of: (object) => (object as { [key]?: () => T } | undefined)?.[key]?.(),
  };
}
