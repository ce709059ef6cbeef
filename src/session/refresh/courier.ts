// What a session knows of the courier, a small worker that finishes a refresh when the page
// reloads. The courier's own code is in `courier/`, and ships only if it is imported.
import type { State } from "../../record/state.js";
import type { Context } from "../context.js";
import type { Transport } from "../requests/token-request.js";

/** The result of `courier()`, for the session option of that name. */
export interface Courier {
  readonly kind: "courier";
  /** @internal */
  connect?(context: Context): CourierTransport | undefined;
}

/** Sends one session's refreshes through the worker. */
export interface CourierTransport {
  /** For a refresh of `from`, under a lease taken at `since`. The result opens a transport for each try. */
  transportFor(from: State, since: number): (() => Transport) | undefined;
  /** Whether a refresh would go on without this page. */
  outlivesPage(): boolean;
  /** Resolves when the cache holds no reply that the record has no more use for. */
  cleanedUp(): Promise<unknown>;
}

/** Names the worker's messages and channel, and begins the names of its locks. It cannot change. */
export const COURIER_TAG = "tokenkeep:courier";
