// What the responses to ordinary calls can do to a login, short of a renewal.
import type { Extras } from "../providers/extras.js";
import type { Backend } from "../providers/token-request.js";
import type { State } from "../record/state.js";
import { sameIssue } from "../record/tokens.js";
import { renewed } from "../record/transitions.js";
import { findExpiry, onLocalClock } from "../replies/expiry.js";
import { claimsOf } from "../replies/jwt.js";
import { PLACEHOLDERS } from "../replies/token-names.js";
import { fitsInHeader, withoutScheme } from "../replies/token-text.js";
import { isRefused } from "../replies/verdict.js";
import { ignore } from "../wait.js";
import type { CookieKeeper } from "./cookie-keeping.js";
import { type DeliveryRules, deliver } from "./delivery.js";
import type { Upkeep } from "./internals.js";
import { askUser } from "./proof.js";
import type { Store } from "./store.js";

export interface UpkeepParts extends Pick<Upkeep, "onLateResponse"> {
  store: Store;
  backend: Backend;
  keeper: CookieKeeper | undefined;
  rules: DeliveryRules;
}

/** After so many 403s in a row under a login that lives, the `user` route is asked less often. */
const FREE_QUESTIONS = 3;
const QUESTION_PAUSE = 5000;

/** A response from a cache may bring a token that has been replaced since. */
function isOlder(token: string, present: string | undefined): boolean {
  return Number(claimsOf(token)?.exp) < Number(claimsOf(present)?.exp);
}

export function createUpkeep({
  store,
  backend,
  keeper,
  rules,
  onLateResponse,
}: UpkeepParts): Upkeep {
  let question: { state: State; hasEnded: Promise<boolean> } | undefined;
  let alive = { state: undefined as State | undefined, count: 0, at: 0 };

  const extrasOf = (state: State): Extras => ({
    cookies: keeper ? keeper.current(state) : state.cookies,
    csrf: state.csrf,
  });

  async function ask(state: State): Promise<boolean> {
    const answer = await askUser(backend, { ...state, ...extrasOf(state) });
    question = undefined;
    if (isRefused(answer?.verdict)) return true;
    const count = sameIssue(state, alive.state) ? alive.count + 1 : 1;
    alive = { state, count, at: performance.now() };
    return false;
  }

  return {
    extrasOf,
    onLateResponse,
    keep(state, before, after) {
      keeper?.keep(state, before.cookies, after.cookies);
      const { csrf } = after;
      if (csrf === before.csrf) return;
      const isNews = (now: State) => now.tokens && now.login === state.login && now.csrf !== csrf;
      // If this is lost, the next call that is turned down asks again.
      if (isNews(store.state))
        store.update((now) => (isNews(now) ? { ...now, csrf } : now)).catch(ignore);
    },
    flush: () => keeper?.flush(),
    async takeToken(sentWith, text, date) {
      const access = withoutScheme(text);
      const present = sentWith.tokens?.access_token;
      const isToken = fitsInHeader(access) && !PLACEHOLDERS.includes(access);
      if (!isToken || !present || access === present || isOlder(access, present)) return;

      const receivedAt = Date.now();
      const expiry = onLocalClock(findExpiry([], { path: [], value: access }), date, receivedAt);
      const delivery = deliver({ grant: { access, expiry }, receivedAt }, rules);
      // New tokens would make a refresh in flight unwanted, and its refresh token would be lost.
      const applies = (state: State) => sameIssue(state, sentWith) && !state.claim;
      const change = (state: State) =>
        renewed(state, { ...delivery, cookies: state.cookies, csrf: state.csrf });
      if (applies(store.state))
        await store.commit((state) => (applies(state) ? change(state) : state));
    },
    async hasEnded(state) {
      if (state.doubtsUser) return false;
      const isPaused =
        alive.count >= FREE_QUESTIONS && performance.now() < alive.at + QUESTION_PAUSE;
      if (isPaused && sameIssue(state, alive.state)) return false;
      if (!question || !sameIssue(state, question.state))
        question = { state, hasEnded: ask(state) };
      return question.hasEnded;
    },
  };
}
