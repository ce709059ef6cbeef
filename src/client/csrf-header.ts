import { isStream } from "../http/body.js";
import type { Fetch } from "../http/fetch.js";
import { isSafe } from "../http/methods.js";
import { fetchWithinOrigin } from "../http/redirects.js";
import { pageURL } from "../http/url.js";
import { providerTraits } from "../providers/traits.js";
import type { Internals } from "../session/internals.js";
import { abortable, within } from "../wait.js";
import type { IsOurs } from "./origins.js";
import type { Wire } from "./wire.js";

/** Adds the provider's CSRF header to the unsafe requests that go to our origins with its cookies. */
export function withCsrfHeader(wire: Wire, session: Internals, isOurs: IsOurs): Wire {
  const guard = providerTraits.of(session.provider)?.csrf;
  const header = guard?.header;
  if (!guard || !header) return wire;

  return (call, url, init, escort) => {
    // A browser sends its cookies with `auth: false` too.
    const { sentWith, extras = pageURL() ? { csrf: session.state().csrf } : undefined } =
      call.findings;
    if (!extras || isSafe(init) || init.headers.has(header) || !isOurs(url)) {
      return wire(call, url, init, escort);
    }
    const withCookies = session.cookies?.wrap(session.fetch, extras) ?? session.fetch;
    // Other calls may share this fetch, so no one caller's signal ends it.
    const fetch: Fetch = (input, own) =>
      within(session.timeout, (signal) =>
        fetchWithinOrigin(withCookies, input, { ...own, signal }),
      );
    // Outside a browser, hops are followed one by one, and the header can be kept from other origins.
    const guarded = escort.cookies
      ? { ...escort, secretHeader: escort.secretHeader ?? header }
      : escort;

    async function send(token: string | undefined): Promise<Response> {
      // Getting a token takes time, in which the cookie may have become another user's.
      if (sentWith && !call.ticket.ready()) await call.ticket.obtain();
      const headers = new Headers(init.headers);
      if (token && header) headers.set(header, token);
      return wire(call, url, { ...init, headers }, guarded);
    }
    const { login } = session.state();
    const isSameLogin = () => !!sentWith || session.state().login === login;
    const mayRepeat = () => !call.hops.length && !isStream(init.body) && isSameLogin();
    return abortable(
      guard.protect({ fetch, extras, group: sentWith }, send, mayRepeat),
      init.signal,
    );
  };
}
