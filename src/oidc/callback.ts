// The page that the provider sends the person back to.
import { parseURL } from "../http/url.js";
import { ignore } from "../wait.js";
import { type AnySession, clientOf, type OidcClient } from "./client.js";
import { exchangeCode } from "./code-exchange.js";
import { closeSelf, offerToOpener } from "./popup.js";
import { noteCallback } from "./return-to.js";
import { openTransactions, type Transaction } from "./transactions.js";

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
/** What each of them got when it asked for the transaction. */
const lookups: Promise<Transaction | undefined>[] = [];
const finishing = new WeakMap<AnySession, Promise<SignInResult | undefined>>();

/** A host may add a slash to the path, or drop one. */
const placeOf = (url: URL | undefined) => url && url.origin + url.pathname.replace(/\/$/, "");

/** At once, before a router or an analytics script can see the code. */
function takeAnswerFromURL({ redirectUri }: OidcClient): void {
  const url = new URL(location.href);
  const query = url.searchParams;
  const isAnswer = query.has("state") && (query.has("code") || query.has("error"));
  if (!isAnswer || !redirectUri || placeOf(url) !== placeOf(parseURL(redirectUri))) return;
  answer = new URLSearchParams(query);
  for (const name of ANSWER_PARAMS) query.delete(name);
  history.replaceState(history.state, "", url);
}

const isTakenHere = async () => (await Promise.all(lookups)).some(Boolean);

async function finish(
  client: OidcClient,
  query: URLSearchParams,
): Promise<SignInResult | undefined> {
  const state = query.get("state") ?? "";
  const transactions = await openTransactions(client);
  const isPopup = (await transactions.peek(state))?.isPopup;
  if (isPopup) await offerToOpener(state, query);
  const taking = transactions.take(state);
  lookups.push(taking.catch(ignore));
  const transaction = await taking;
  if (!transaction && isPopup && !(await isTakenHere())) await closeSelf();
  if (!transaction) return undefined;
  noteCallback(transaction.returnTo);
  await exchangeCode(client, state, transaction, query);
  return { returnTo: transaction.returnTo };
}

/**
 * Completes a sign-in, if this page is the provider's answer to one. Call it on every start.
 *
 * @example
 * const signedIn = await finishSignIn(session);
 * if (signedIn) history.replaceState(null, "", signedIn.returnTo);
 */
export async function finishSignIn(session: AnySession): Promise<SignInResult | undefined> {
  const client = clientOf(session);
  if (!globalThis.document) return undefined;
  takeAnswerFromURL(client);
  if (!answer || finishing.has(session)) return finishing.get(session);

  const work = finish(client, answer).finally(() => finishing.delete(session));
  finishing.set(session, work);
  // Until the login is stored, calls with no token wait, and the state stays `loading`.
  client.context.events.status.loadUntil(client.context.pending.track("login", work));
  return work;
}
