// What providers and clients know of `csrf()`. Its code is in `csrf/`, and ships only if it is imported.
import { check } from "../checks.js";
import type { Fetch } from "../http/fetch.js";
import type { Extras } from "./traits.js";

/** The result of `csrf()`, for the option of that name. */
export interface Csrf {
  readonly kind: "csrf";
  /** @internal */
  guard?: CsrfGuard;
}

/** The way to the server that a CSRF token is for. The token and cookies that come go into `extras`. */
export interface CsrfAccess {
  fetch: Fetch;
  extras: Extras;
  /** Requests with the same one share a fetch of the token. */
  group?: object;
}

export interface CsrfGuard {
  header: string | undefined;
  field: string | undefined;
  /** Asks for a new token, if there is a place to ask. */
  renew(access: CsrfAccess): Promise<void>;
  /** Sends a request with the token, and once more if it is rejected for that and may be repeated. */
  protect(
    access: CsrfAccess,
    send: (token: string | undefined) => Promise<Response>,
    mayRepeat: (response: Response) => boolean,
  ): Promise<Response>;
}

export function guardOf(name: string, csrf: Csrf | false | undefined): CsrfGuard | undefined {
  const guard = csrf ? csrf.guard : undefined;
  check(guard || !csrf, name, "the result of csrf()");
  return guard;
}
