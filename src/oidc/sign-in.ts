import { check } from "../checks.js";
import type { OAuthParams } from "../providers/oauth-client.js";
import { ignore } from "../wait.js";
import { authorizationFor } from "./authorization.js";
import { type AnySession, clientOf, type OidcClient } from "./client.js";
import { exchangeCode } from "./code-exchange.js";
import { answerFrom, openPopup } from "./popup.js";
import { defaultReturnTo, pathOnOrigin } from "./return-to.js";
import { isSigningOut } from "./sign-out.js";
import { openTransactions } from "./transactions.js";

/** Options of {@link signIn}. */
export interface SignInOptions {
  /** What `finishSignIn` gives back. A place off the app's origin becomes `/`. Default: this page. */
  returnTo?: string | URL | undefined;
  /** Keeps this page as it is, and resolves once logged in. Call it from a click. Default `false`. */
  popup?: boolean | undefined;
  /** More fields for this request, such as `login_hint`. `undefined` takes one away. Default: none. */
  params?: OAuthParams | undefined;
  /** Ends the wait, and closes the popup. */
  signal?: AbortSignal | undefined;
}

async function begin(client: OidcClient, { returnTo, popup, params, signal }: SignInOptions) {
  const { url, state, ...rest } = await authorizationFor(client, params, signal);
  const transactions = await openTransactions(client);
  const path = pathOnOrigin(returnTo ?? defaultReturnTo());
  await transactions.add(state, { ...rest, returnTo: path, isPopup: !!popup });
  return { url, state, transactions };
}

async function signInByPopup(
  client: OidcClient,
  options: SignInOptions,
  popup: Window,
): Promise<void> {
  const [{ session }, { signal }] = [client, options];
  const { url, state, transactions } = await begin(client, options);
  popup.location.replace(url);
  // A popup that only seemed abandoned still finds its transaction, and logs in by itself.
  const answer = await answerFrom(popup, state, { session, take: transactions.take, signal }).catch(
    async (thrown) => {
      if (signal?.aborted) await transactions.take(state).catch(ignore);
      throw thrown;
    },
  );
  if (answer) await exchangeCode(client, state, ...answer);
  else await transactions.take(state);
}

/**
 * Sends the person to the provider. By default this page is left, and `finishSignIn` does the rest.
 *
 * @example
 * button.onclick = () => signIn(session, { popup: true });
 */
export async function signIn(session: AnySession, options: SignInOptions = {}): Promise<void> {
  const client = clientOf(session);
  check(globalThis.document, "signIn", "called in a page. Elsewhere, use signInWithDevice");
  options.signal?.throwIfAborted();
  if (options.popup) {
    const popup = openPopup();
    return signInByPopup(client, options, popup).finally(() => popup.close());
  }
  const { url } = await begin(client, options);
  options.signal?.throwIfAborted();
  // A route guard answers the logout with a sign-in, which would call off the visit that ends it.
  if (!isSigningOut(session)) location.assign(url);
}
