// Fetches a CSRF token, and sends a request again if the server rejects its token.
import { TokenkeepError } from "../errors.js";
import { discard, readBody, TOO_LARGE } from "../http/body.js";
import type { Fetch } from "../http/fetch.js";
import { cloneOf } from "../http/response.js";
import { checkURL } from "../http/url.js";
import type { Extras } from "../providers/traits.js";
import { ignore, within } from "../wait.js";
import { tokenInBody, tokenInCookie } from "./find-token.js";
import { blamesCsrf } from "./rejection.js";

/** Options of {@link csrf}. It needs `from` or `cookie`. */
export interface CsrfOptions {
  /** A URL that sets the cookie, or has the token in its JSON, a hidden input or a meta tag. */
  from?: string | URL | undefined;
  /** The cookie whose value is the token. Default: none. */
  cookie?: string | undefined;
  /** Goes on every unsafe request, of provider and client. Default `"X-CSRF-Token"`, unless there is a `field`. */
  header?: string | undefined;
  /** Goes into the bodies of the provider's requests. Default: none. */
  field?: string | undefined;
}

/** The way to the server that a CSRF token is for. The token and cookies that come go into `extras`. */
interface CsrfAccess {
  fetch: Fetch;
  extras: Extras;
  /** Requests in the same group share a fetch of the token. */
  group?: object;
}

export interface CsrfToken extends Pick<CsrfOptions, "header" | "field"> {
  /** Asks for a new token, if there is a place to ask. */
  renew(access: CsrfAccess): Promise<void>;
  /** Sends a request with the token, and once more if it is rejected for that and may be repeated. */
  protect(
    access: CsrfAccess,
    send: (token: string | undefined) => Promise<Response>,
    mayRepeat: (response: Response) => boolean,
  ): Promise<Response>;
}

const BODY_WAIT = 10_000;
const NEEDS_LOGIN = [401, 403];

const bodyOf = (response: Response) =>
  within(BODY_WAIT, (signal) => readBody(response, signal)).then((body) =>
    body === TOO_LARGE ? undefined : body,
  );

async function isRejectedForCsrf(response: Response): Promise<boolean> {
  const { status, headers } = response;
  if (status < 400 || status > 499) return false;
  return blamesCsrf({ status, headers, body: await bodyOf(cloneOf(response)).catch(ignore) });
}

export function createCsrfToken({ from, cookie, header, field }: CsrfOptions): CsrfToken {
  const fetches = new WeakMap<object, Promise<Extras>>();
  const tokenIn = (extras: Extras) => (cookie && tokenInCookie(cookie, extras)) || extras.csrf;

  async function fetchToken({ fetch, extras }: CsrfAccess, url: URL): Promise<Extras> {
    const headers = { accept: "application/json, text/html;q=0.9, */*;q=0.8" };
    const response = await fetch(url.href, { headers, credentials: "include", cache: "no-store" });
    const { status } = response;
    const body = await bodyOf(response);
    // A route that needs a login has no token for a request without one, and that may need none.
    if ((cookie && tokenInCookie(cookie, extras)) || NEEDS_LOGIN.includes(status))
      return { cookies: extras.cookies, csrf: undefined };

    const found =
      response.ok &&
      (tokenInBody(body, [field, header]) ?? (header && response.headers.get(header)));
    if (found) return { cookies: extras.cookies, csrf: found };
    const isOutage = status >= 500 || status === 429;
    const missing = cookie ? `no cookie "${cookie}" that can be read, and no token` : "no token";
    throw new TokenkeepError(
      isOutage ? "auth-unavailable" : "config",
      `\`csrf.from\` at ${url.origin}${url.pathname} got ${status}, with ${missing}.`,
    );
  }

  async function renew(access: CsrfAccess): Promise<void> {
    if (!from) return;
    const { extras, group = extras } = access;
    const fetching =
      fetches.get(group) ??
      fetchToken(access, checkURL("csrf.from", from)).finally(() => fetches.delete(group));
    fetches.set(group, fetching);
    Object.assign(extras, await fetching);
  }

  return {
    header,
    field,
    renew,
    async protect(access, send, mayRepeat) {
      if (!tokenIn(access.extras)) await renew(access);
      const sent = tokenIn(access.extras);
      const response = await send(sent);
      if (!mayRepeat(response) || !(await isRejectedForCsrf(response))) return response;

      // If no new token can be had, the server's own message is the best answer.
      const isRenewed = await renew(access).then(() => from && tokenIn(access.extras), ignore);
      // Without `from`, another tab's refresh may have set a new cookie.
      if (!isRenewed && tokenIn(access.extras) === sent) return response;
      discard(response);
      return send(tokenIn(access.extras));
    },
  };
}
