/** Work that is about to change who is logged in. */
export type Work =
  /** A `logout()`, until its request has left. */
  | "logout"
  /** Any other change of the record that a call made after it must see, such as `setTokens()`. */
  | "write"
  | "login"
  /** A `refresh()`, which may bring a login from the cookie alone. */
  | "refresh"
  /** The probe that a session makes when it starts. */
  | "start";

/** Tracks work in progress, so that whatever is asked just after it sees its result. */
export interface Pending {
  track<T>(kind: Work, work: Promise<T>): Promise<T>;
  /** Resolves when the present work of these kinds is over. It is `undefined` if there is none. */
  settled(...kinds: Work[]): Promise<unknown> | undefined;
}

export function createPending(): Pending {
  const running = new Map<Promise<unknown>, Work>();
  return {
    track(kind, work) {
      const remove = () => running.delete(done);
      const done: Promise<unknown> = work.then(remove, remove);
      running.set(done, kind);
      return work;
    },
    settled(...kinds) {
      if (!running.size) return undefined;
      const wanted = [...running].flatMap(([done, kind]) => (kinds.includes(kind) ? [done] : []));
      return wanted.length ? Promise.all(wanted) : undefined;
    },
  };
}
