import { check } from "../checks.js";
import { type Hidden, hidden } from "../hidden.js";
import type { Fetch } from "../http/fetch.js";
import type { Extras } from "../providers/extras.js";
import type { CookieSupport, Provider } from "../providers/provider.js";
import type { State } from "../record/state.js";
import type { Overseer } from "./attempts.js";

/** The moment at which a call was made, before its hooks ran or its body was read. */
export interface Entry {
  /** In Unix milliseconds. */
  at: number;
  /** How often `logout()` had been called in this realm. */
  logoutCalls: number;
  /** The login at that moment. There is none if the caller had asked for a change just before. */
  state: State | "loading" | undefined;
}

export interface TicketOptions {
  /** Default: now. */
  entry?: Entry | undefined;
  /** Stops this caller's wait. A renewal in flight goes on. */
  signal?: AbortSignal | null | undefined;
  /** Wait for a login instead of failing with `login-required`. */
  waitsForLogin?: boolean | undefined;
}

/** One call's access to the tokens, through its retries and its replay. It knows whose call it is. */
export interface Ticket {
  /** The present state if its token can go out at once. It touches no storage. */
  ready(): State | undefined;
  /** A state with usable tokens, after a renewal if one is needed. */
  obtain(): Promise<State>;
  /** A server turned down the tokens in `state`, so this ticket gives them out no more. */
  turnDown(state: State): void;
}

/** What the responses to ordinary calls can do to a login, short of a renewal. */
export interface Upkeep {
  /** A copy of the cookies and the CSRF token, for one attempt to send and to change. */
  extrasOf(state: State): Extras;
  /** Keeps what an attempt under `state` has changed of them. */
  keep(state: State, before: Extras, after: Extras): void;
  /** Stores at once what is being kept. */
  flush(): Promise<void> | undefined;
  /** Takes a new access token from a response, if the call was sent with the present one. */
  takeToken(sentWith: State, token: string, date: string | null): Promise<void>;
  /** In a browser's cookie session: a response has come to a call of a login that is over. */
  onLateResponse: (() => void) | undefined;
  /** Whether the `user` route says that this login has ended. */
  hasEnded(state: State): Promise<boolean>;
}

/** What clients and the other entries may use of a session. */
export interface Internals {
  provider: Provider;
  fetch: Fetch;
  timeout: number;
  upkeep: Upkeep;
  cookies: CookieSupport | undefined;
  /** The record as this realm last saw it. */
  state(): State;
  /** Whether somebody is logged in, once that is known. It fires nothing. */
  hasLogin(): Promise<boolean>;
  /** `work` is about to log in. Until it is over, calls with no token wait, and so does `loading`. */
  expectLogin(work: Promise<unknown>): void;
  /** After a `logout()` that has resolved: until the server has it, or an `error` has said why not. */
  logoutAnswered(): Promise<void>;
  /** Tells the logger of a decision. */
  explain(line: string): void;
  /** Whether there is any way to replace these tokens without a person. */
  canRenew(state: State): boolean;
  enter(): Entry;
  ticket(options?: TicketOptions): Ticket;
  /** There is one at a time. */
  oversee(overseer: Overseer): void;
}

export const sessionInternals: Hidden<Internals> = /* @__PURE__ */ hidden("session");

export function internalsOf(session: unknown): Internals {
  const internals = sessionInternals.of(session);
  check(internals, "session", "the result of createSession()");
  return internals;
}
