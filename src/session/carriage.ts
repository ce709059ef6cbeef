// What a session and a courier know of each other. The courier's own code is in `courier/`, and
// ships only if it is imported.
import type { TokenkeepError } from "../errors.js";
import { type Hidden, hidden } from "../hidden.js";
import type { Backend, Transport } from "../providers/token-request.js";
import type { State } from "../record/state.js";
import type { Store } from "./store.js";

/** The result of `courier()`, for the session option of that name. */
export interface Courier {
  readonly kind: "courier";
}

export interface CourierHost {
  store: Pick<Store, "subscribe">;
  backend: Backend;
  /** The record goes with the page. */
  isVolatile: boolean;
  /** The name of the cookie that all tabs share, if the server keeps the login in one. */
  cookie: string | undefined;
  report(error: TokenkeepError): void;
}

/** A courier at work for one session. */
export interface Carriage {
  /** Opens the way for each try to replace the tokens in `from`, under a claim taken at `since`. */
  routeFor(from: State, since: number): (() => Transport) | undefined;
  /** Whether a refresh would go on without this page. */
  outlivesPage(): boolean;
  /** Resolves when no reply is parked that the record has no more use for. */
  tidied(): Promise<unknown>;
}

export const courierHire: Hidden<(host: CourierHost) => Carriage | undefined> =
  /* @__PURE__ */ hidden("courier");
