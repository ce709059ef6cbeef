// The session sends its logins, refreshes and logouts through a strategy, which is chosen when it is
// created. Tokens need no ordering beyond the lease. A browser's cookie does: see `browser-cookie.ts`.
import type { Failure, Outcome } from "../../providers/outcome.js";
import type { Identity } from "../../record/state.js";
import type { Limits } from "../requests/token-request.js";

export interface LoginRequest {
  /** Sends the credentials, and stores the login if they are accepted. */
  send(): Promise<Outcome>;
  /** Whether the record has this login. */
  isCurrent(): boolean;
  /** Makes the same login again, unless it used a one-time code. Resolves to whether that worked. */
  repeat(): Promise<boolean>;
}

export interface LogoutRequest {
  /** When the user logged out, in Unix milliseconds. */
  at: number;
  send(): Promise<Outcome>;
  /** After a rejection, renews the token and sends again. Resolves to nothing if the login has ended. */
  complete(outcome: Outcome): Promise<Failure | undefined>;
  /** Who is being logged out. */
  identity(): Identity;
}

export interface Strategy {
  /** The name under which the tabs that share a cookie know each other. */
  cookieName?: string;
  /** Runs each try of an automatic login. */
  enqueue?: Limits["enqueue"];
  refresh(send: (enqueue?: Limits["enqueue"]) => Promise<Outcome>): Promise<Outcome>;
  logIn(request: LoginRequest): Promise<Outcome>;
  /** Makes one try. Resolves to nothing if no more are needed. */
  logOut(request: LogoutRequest, isFirstTry: boolean): Promise<Failure | undefined>;
  /** Called while the record is being cleared, and again once the request has left. */
  beforeLogout?(at: number): Promise<unknown> | undefined;
  afterLogout?(at: number, id: string): void;
  /** When a logout was that the server has not confirmed, in Unix milliseconds. */
  pendingLogout?(): Promise<number | undefined>;
  /** A client calls this when a response comes to a call from an earlier login. */
  onLateResponse?: (() => void) | undefined;
  close?(): void;
}

/** For tokens, and for cookies in a jar, which are stored in the record just as tokens are. */
export const TOKEN_STRATEGY: Strategy = {
  refresh: (send) => send(),
  logIn: ({ send }) => send(),
  logOut: ({ send, complete }) => send().then(complete),
};
