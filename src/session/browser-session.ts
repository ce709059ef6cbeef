// A login with `remember: false` is marked with a session cookie, which all tabs share and which ends
// with the browser. sessionStorage would not do: it is copied with a tab, and the copies would race.
import { check } from "../checks.js";
import { cookieOfPage } from "../http/page-cookie.js";
import { randomId } from "../random-id.js";
import type { State } from "../record/state.js";

const COOKIE = "tokenkeep-session";

/** The name of this run of the browser. It is no secret. */
export function markBrowserSession(): string {
  if (globalThis.document && !cookieOfPage(COOKIE)) {
    const secure = location.protocol === "https:" ? "; Secure" : "";
    // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API is missing on plain http
    document.cookie = `${COOKIE}=${randomId()}; Path=/; SameSite=Lax${secure}`;
  }
  const mark = cookieOfPage(COOKIE);
  check(mark, "remember", "left out, unless this is a page that can set a cookie");
  return mark;
}

/** A worker cannot read cookies, and leaves this to the pages. */
export function isFromEarlierBrowserSession({ browserSession }: State): boolean {
  return !!browserSession && !!globalThis.document && cookieOfPage(COOKIE) !== browserSession;
}
