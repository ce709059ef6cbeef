// What a tab makes of another tab's login or logout, when they share the cookie but not the record.
import { pageURL, parseURL } from "../http/url.js";
import type { Provider } from "../providers/provider.js";
import { providerTraits } from "../providers/traits.js";
import { randomId } from "../random-id.js";
import type { State } from "../record/state.js";
import { loggedOut } from "../record/transitions.js";
import { ignore } from "../wait.js";
import { type CookieNews, openSharedCookie, type SharedCookie } from "./shared-cookie.js";
import type { Store } from "./store.js";

/** A record that the other tab shares has the news already, and stays as it is. */
function afterNews(state: State, { kind, at, id }: CookieNews): State {
  if (kind === "logout") return (state.loggedOutAt ?? 0) >= at ? state : loggedOut(state, at, id);
  const isOlder = state.tokens && state.login !== id && (state.issued ?? 0) <= at;
  if (!isOlder) return state;
  if (!state.cookieOnly) return { ...state, cookieChanged: true };
  // Calls go as the other tab's user from now on.
  const nobody = { user: undefined, subject: undefined, name: undefined, signs: undefined };
  return { ...state, ...nobody, issue: id, login: id, explicit: true, cookieChanged: true };
}

export interface JoinedCookie extends SharedCookie {
  /** A login was accepted, and it is not known whose. No tab may go on showing the earlier user. */
  doubt(): void;
}

/** It is `undefined` where the browser keeps no cookie for this provider. */
export function joinSharedCookie(
  provider: Provider,
  store: Store,
  onLogin: () => void,
): JoinedCookie | undefined {
  if (!provider.cookie || !pageURL()) return undefined;
  const url = providerTraits.of(provider)?.cookieURL;
  let loggedInAt = 0;
  let isOpen = true;

  function hear(news: CookieNews): void {
    if (news.at < loggedInAt) return;
    store
      .commit((state) => afterNews(state, news), { remote: true })
      .then(news.kind === "login" ? onLogin : ignore, ignore);
  }
  const cookie = openSharedCookie((url && parseURL(url)?.href) || "", hear);
  // A new cookie has replaced the one that a logout was owed for.
  store.subscribe(({ previous, next, remote }) => {
    if (!next.tokens || next.login === previous?.login) return;
    cookie.settleLogout(remote ? (next.issued ?? 0) : Date.now());
  });

  return {
    ...cookie,
    tell(news) {
      if (news.kind === "login") loggedInAt = news.at;
      if (isOpen) cookie.tell(news);
    },
    doubt() {
      if (!isOpen) return;
      const news: CookieNews = { kind: "login", at: Date.now(), id: randomId() };
      hear(news);
      cookie.tell(news);
    },
    close() {
      isOpen = false;
      cookie.close();
    },
  };
}
