import { check } from "../checks.js";
import type { OAuthParams } from "../providers/oauth-client.js";
import { ignore } from "../wait.js";
import { authorizationFor } from "./authorization.js";
import { openErrands } from "./errands.js";
import { type AnySession, type Party, partyOf } from "./party.js";
import { answerFrom, openPopup } from "./popup.js";
import { redeem } from "./redeem.js";
import { defaultReturnTo, pathOnOrigin } from "./return-to.js";
import { isSigningOut } from "./sign-out.js";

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

async function begin(party: Party, { returnTo, popup, params, signal }: SignInOptions) {
  const { url, state, ...rest } = await authorizationFor(party, params, signal);
  const errands = await openErrands(party);
  const path = pathOnOrigin(returnTo ?? defaultReturnTo());
  await errands.add(state, { ...rest, returnTo: path, isPopup: !!popup });
  return { url, state, errands };
}

async function signInByPopup(party: Party, options: SignInOptions, popup: Window): Promise<void> {
  const [{ session }, { signal }] = [party, options];
  const { url, state, errands } = await begin(party, options);
  popup.location.replace(url);
  // A popup that only seemed abandoned still finds its errand, and logs in by itself.
  const answer = await answerFrom(popup, state, { session, take: errands.take, signal }).catch(
    async (thrown) => {
      if (signal?.aborted) await errands.take(state).catch(ignore);
      throw thrown;
    },
  );
  if (answer) await redeem(party, state, ...answer);
  else await errands.take(state);
}

/**
 * Sends the person to the provider. By default this page is left, and `finishSignIn` does the rest.
 *
 * @example
 * button.onclick = () => signIn(session, { popup: true });
 */
export async function signIn(session: AnySession, options: SignInOptions = {}): Promise<void> {
  const party = partyOf(session);
  check(globalThis.document, "signIn", "called in a page. Elsewhere, use signInWithDevice");
  options.signal?.throwIfAborted();
  if (options.popup) {
    const popup = openPopup();
    return signInByPopup(party, options, popup).finally(() => popup.close());
  }
  const { url } = await begin(party, options);
  options.signal?.throwIfAborted();
  // A route guard answers the logout with a sign-in, which would call off the visit that ends it.
  if (!isSigningOut(session)) location.assign(url);
}
