/** How far this run has come. */
export interface BatchProgress {
  /** Succeeded in this run. */
  done: number;
  /** Done by an earlier run. */
  skipped: number;
  /** Failed in this run. The next run tries them again. */
  failed: number;
  /** How many items there are, if that is known. */
  total: number | undefined;
}

/** Why a job stopped before the end of its items. */
export type StopReason = "login-required" | "auth-unavailable" | "circuit-open" | "aborted";

/** Options of `runBatch`. */
export interface BatchOptions<Item> {
  /** Read lazily. Their order may change between runs. */
  items: Iterable<Item> | AsyncIterable<Item>;
  /** What identifies an item, in this run and in later ones. */
  key(item: Item): string | number;
  /** Does one item. `idempotencyKey` is the same on every resume of this job, and only this job. */
  run(item: Item, context: { signal: AbortSignal; idempotencyKey: string }): unknown;
  /** The file that progress is appended to. It is removed when everything has succeeded. */
  checkpoint: string | URL;
  /** A JSON Lines file of `{ key, value }`. An earlier job's is renamed first. Default: none. */
  results?: string | URL | undefined;
  /** How many items run at once. Default 4. */
  concurrency?: number | undefined;
  /**
   * For how many milliseconds an item waits through an outage of the token endpoint or the token
   * storage, or for an open circuit, before the job stops. Default 0.
   */
  outageTimeout?: number | undefined;
  /** Stops the job cleanly. */
  signal?: AbortSignal | undefined;
  /** Called after each item. */
  onProgress?(progress: BatchProgress): void;
  /** For the time left. Default: the length or size of `items`, if it has one. */
  total?: number | undefined;
  /** Print nothing on stderr. Default `false`. */
  silent?: boolean | undefined;
}

/** What `runBatch` resolves to. */
export interface BatchSummary extends BatchProgress {
  /** Why the job stopped early, or `undefined` if it reached the end of its items. */
  stopped: StopReason | undefined;
  /** The error that stopped it. */
  error: unknown;
  /** The first 100 failures. The checkpoint lists them all. */
  failures: { key: string | number; error: unknown }[];
  /** Where an earlier job's results file was moved to. */
  movedResults: string | undefined;
}
