/** Work that is about to replace the tokens, so that a call made just after it sees its result. */
export interface Pending {
  /** Resolves when the latest work is over, however it ends. It is `undefined` if there is none. */
  readonly settled: Promise<void> | undefined;
  track<T>(work: Promise<T>): Promise<T>;
}

export function createPending(): Pending {
  const pending = {
    settled: undefined as Pending["settled"],
    track<T>(work: Promise<T>): Promise<T> {
      const release = () => {
        if (pending.settled === settled) pending.settled = undefined;
      };
      const settled: Promise<void> = work.then(release, release);
      pending.settled = settled;
      return work;
    },
  };
  return pending;
}
