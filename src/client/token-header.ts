// A new access token that comes in a response's header, for the `tokenHeader` option.
import type { State } from "../record/state.js";
import { sameGeneration } from "../record/tokens.js";
import { renewed } from "../record/transitions.js";
import { findExpiry, onLocalClock } from "../replies/expiry.js";
import { claimsOf } from "../replies/jwt.js";
import { PLACEHOLDERS } from "../replies/token-names.js";
import { fitsInHeader, withoutScheme } from "../replies/token-text.js";
import type { Context } from "../session/context.js";
import { toNewTokens } from "../session/requests/new-tokens.js";
import { sleep } from "../wait.js";

/** The next call should have the new token, but a slow storage must not hold up this one. */
const STORAGE_WAIT = 250;

/** A response from a cache may bring a token that has been replaced since. */
function isOlder(token: string, present: string): boolean {
  return Number(claimsOf(token)?.exp) < Number(claimsOf(present)?.exp);
}

/** A refresh is in flight, or its reply did not come in time and may be in the courier's cache. */
function awaitsRefresh({ lease, backoff, tokens }: State): boolean {
  return !!lease || (!!backoff?.cause && !!tokens?.refresh_token);
}

/** The token is stored only if the call was sent with the one that the record still has. */
export async function storeHeaderToken(
  context: Context,
  sentWith: State,
  text: string,
  { headers }: Response,
  signal: AbortSignal | null | undefined,
): Promise<void> {
  const { store } = context;
  const access = withoutScheme(text);
  const present = sentWith.tokens?.access_token;
  const isToken = fitsInHeader(access) && !PLACEHOLDERS.includes(access);
  // A new generation would make the result of a refresh unwanted, and lose its refresh token.
  const applies = (state: State) => sameGeneration(state, sentWith) && !awaitsRefresh(state);
  if (!isToken || !present || access === present || isOlder(access, present)) return;
  if (!applies(store.state)) return;

  const receivedAt = Date.now();
  const stated = findExpiry([], { path: [], value: access });
  const expiry = onLocalClock(stated, headers.get("date"), receivedAt);
  const tokens = toNewTokens(context, { tokenResponse: { access, expiry }, receivedAt });
  const storing = store.commit((state) =>
    applies(state)
      ? renewed(state, { ...tokens, cookies: state.cookies, csrf: state.csrf })
      : state,
  );
  await sleep(STORAGE_WAIT, signal, storing);
}
