// What providers, sessions and clients know of `csrf()`. Its code is in `csrf/`, and ships only if
// it is imported.
import { check } from "../checks.js";
import type { IsOurs } from "../client/origins.js";
import type { Transport } from "../client/transport.js";
import type { State } from "../record/state.js";
import type { Context } from "../session/context.js";
import type { Settings } from "../session/options.js";
import type { Limits } from "../session/requests/token-request.js";
import type { Success } from "./outcome.js";
import type { ProviderContext } from "./provider.js";

/** The result of `csrf()`, for the option of that name. */
export interface Csrf {
  readonly kind: "csrf";
  /** @internal */
  guard?: CsrfGuard;
}

/** A request to one of the provider's routes, before its body is encoded. */
export interface RouteRequest {
  isLogin: boolean;
  body: unknown;
  headers: Headers;
  send(body: unknown, headers: Headers): Promise<Response>;
}

export interface CsrfGuard {
  sendRoute(request: RouteRequest, context: ProviderContext): Promise<Response>;
  /** Gets a new token, since most servers change it at a login. If that fails, the first call asks. */
  afterLogin(settings: Settings, success: Success, limits: Limits): Promise<Success>;
  /** Adds the token to a client's calls. */
  wrap(transport: Transport, context: Context, isOurs: IsOurs): Transport;
  /** Stores the token that a call under `sentWith` has fetched. */
  keep(context: Context, sentWith: State, token: string | undefined): void;
}

export function guardOf(name: string, csrf: Csrf | false | undefined): CsrfGuard | undefined {
  check(!csrf || csrf.guard, name, "the result of csrf()");
  return csrf ? csrf.guard : undefined;
}
