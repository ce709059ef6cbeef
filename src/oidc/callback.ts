// The page that the provider sends the person back to.
import { parseURL } from "../http/url.js";
import { ignore } from "../wait.js";
import { type Errand, openErrands } from "./errands.js";
import { type AnySession, type Party, partyOf } from "./party.js";
import { closeSelf, offerToOpener } from "./popup.js";
import { redeem } from "./redeem.js";
import { noteCallback } from "./return-to.js";

/** What {@link finishSignIn} gives after a sign-in. */
export interface SignInResult {
  /** A path on the app's origin, for its router. */
  returnTo: string;
}

// biome-ignore format: a word list
/** RFC 6749 §4.1.2, RFC 9207, and what Keycloak and Entra add. */
const ANSWER_PARAMS = [
  "code", "state", "iss", "scope", "session_state", "error", "error_description", "error_uri",
];

/** The answer that this page came with. It stays here, since two sessions may share the page. */
let answer: URLSearchParams | undefined;
/** What each of them got when it asked for the errand. */
const takings: Promise<Errand | undefined>[] = [];
const finishing = new WeakMap<AnySession, Promise<SignInResult | undefined>>();

/** A host may add a slash to the path, or drop one. */
const placeOf = (url: URL | undefined) => url && url.origin + url.pathname.replace(/\/$/, "");

/** At once, before a router or an analytics script can see the code. */
function takeAnswerFromURL({ redirectUri }: Party): void {
  const url = new URL(location.href);
  const query = url.searchParams;
  const isAnswer = query.has("state") && (query.has("code") || query.has("error"));
  if (!isAnswer || !redirectUri || placeOf(url) !== placeOf(parseURL(redirectUri))) return;
  answer = new URLSearchParams(query);
  for (const name of ANSWER_PARAMS) query.delete(name);
  history.replaceState(history.state, "", url);
}

const isTakenHere = async () => (await Promise.all(takings)).some(Boolean);

async function finish(party: Party, query: URLSearchParams): Promise<SignInResult | undefined> {
  const state = query.get("state") ?? "";
  const errands = await openErrands(party);
  const isPopup = (await errands.peek(state))?.isPopup;
  if (isPopup) await offerToOpener(state, query);
  const taking = errands.take(state);
  takings.push(taking.catch(ignore));
  const errand = await taking;
  if (!errand && isPopup && !(await isTakenHere())) await closeSelf();
  if (!errand) return undefined;
  noteCallback(errand.returnTo);
  await redeem(party, state, errand, query);
  return { returnTo: errand.returnTo };
}

/**
 * Completes a sign-in, if this page is the provider's answer to one. Call it on every start.
 *
 * @example
 * const signedIn = await finishSignIn(session);
 * if (signedIn) history.replaceState(null, "", signedIn.returnTo);
 */
export async function finishSignIn(session: AnySession): Promise<SignInResult | undefined> {
  const party = partyOf(session);
  if (!globalThis.document) return undefined;
  takeAnswerFromURL(party);
  if (!answer || finishing.has(session)) return finishing.get(session);

  const work = finish(party, answer).finally(() => finishing.delete(session));
  finishing.set(session, work);
  party.internals.expectLogin(work);
  return work;
}
