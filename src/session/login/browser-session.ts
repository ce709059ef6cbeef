// A login with `remember: false` is marked with a session cookie, which all tabs share and which ends
// with the browser. sessionStorage would not do: it is copied with a tab, and the copies would race.
import { check } from "../../checks.js";
import { cookieOfPage } from "../../http/page-cookie.js";
import { randomId } from "../../random-id.js";
import type { State } from "../../record/state.js";

const COOKIE = "tokenkeep-session";

/** Returns the id of this browser session, which is no secret. */
export function markBrowserSession(): string {
  if (globalThis.document && !cookieOfPage(COOKIE)) {
    const secure = location.protocol === "https:" ? "; Secure" : "";
    // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API is missing on plain http
    document.cookie = `${COOKIE}=${randomId()}; Path=/; SameSite=Lax${secure}`;
  }
  const id = cookieOfPage(COOKIE);
  check(id, "remember", "left out, unless this is a page that can set a cookie");
  return id;
}

/** A worker cannot read cookies, and leaves this check to the pages. */
export function isFromEarlierBrowserSession({ browserSession }: Pick<State, "browserSession">) {
  return !!browserSession && !!globalThis.document && cookieOfPage(COOKIE) !== browserSession;
}

export const NOT_REMEMBERED = "the login had `remember: false`, and the browser has restarted";
