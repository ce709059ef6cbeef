// The CSRF token in a client's calls.

import type { IsOurs } from "../client/origins.js";
import type { Transport } from "../client/transport.js";
import { isStream } from "../http/body.js";
import type { Fetch } from "../http/fetch.js";
import { isSafe } from "../http/methods.js";
import { fetchWithinOrigin } from "../http/redirects.js";
import { pageURL } from "../http/url.js";
import type { State } from "../record/state.js";
import type { Context } from "../session/context.js";
import { abortable, ignore, within } from "../wait.js";
import type { CsrfToken } from "./token.js";

/** Adds the provider's CSRF header to the unsafe requests that go to our origins with its cookies. */
export function withCsrfHeader(
  { header, protect }: CsrfToken,
  transport: Transport,
  context: Context,
  isOurs: IsOurs,
): Transport {
  if (!header) return transport;

  return (call, url, init, extra) => {
    // A browser sends its cookies with `auth: false` too.
    const { sentWith, extras = pageURL() ? { csrf: context.store.state.csrf } : undefined } = call;
    if (!extras || isSafe(init) || init.headers.has(header) || !isOurs(url)) {
      return transport(call, url, init, extra);
    }
    const withCookies = context.cookies?.wrap(context.fetch, extras) ?? context.fetch;
    // Other calls may share this fetch, so no one caller's signal ends it.
    const fetch: Fetch = (input, own) =>
      within(context.timeout, (signal) =>
        fetchWithinOrigin(withCookies, input, { ...own, signal }),
      );
    // Outside a browser, hops are followed one by one, and the header can be kept from other origins.
    const guarded = extra.cookies
      ? { ...extra, secretHeader: extra.secretHeader ?? header }
      : extra;

    async function send(token: string | undefined): Promise<Response> {
      // Getting a token takes time, in which the cookie may have become another user's.
      if (sentWith && !context.tokens.ifReady(call)) await context.tokens.get(call);
      const headers = new Headers(init.headers);
      if (token && header) headers.set(header, token);
      return transport(call, url, { ...init, headers }, guarded);
    }
    const { login } = context.store.state;
    const isSameLogin = () => !!sentWith || context.store.state.login === login;
    const mayRepeat = () => !call.hops.length && !isStream(init.body) && isSameLogin();
    return abortable(protect({ fetch, extras, group: sentWith }, send, mayRepeat), init.signal);
  };
}

export function storeToken({ store }: Context, sentWith: State, csrf: string | undefined): void {
  const isNew = (state: State) =>
    state.tokens && state.login === sentWith.login && state.csrf !== csrf;
  if (!isNew(store.state)) return;
  // If this write is lost, the next call that is rejected asks for the token again.
  store.update((state) => (isNew(state) ? { ...state, csrf } : state)).catch(ignore);
}
