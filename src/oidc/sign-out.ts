import { ignore } from "../wait.js";
import { type AnySession, type Party, partyOf } from "./party.js";
import { pathOnOrigin } from "./return-to.js";

/** Options of {@link signOut}. */
export interface SignOutOptions {
  /** A page of the app's that is registered for after a logout. Default: the provider's own. */
  returnTo?: string | URL | undefined;
}

/** A page that is still there after this has not left after all. */
const LEAVING_TIME = 10_000;

const leavingUntil = new WeakMap<AnySession, number>();

export const isSigningOut = (session: AnySession): boolean =>
  Date.now() < (leavingUntil.get(session) ?? 0);

/** OpenID Connect RP-Initiated Logout §2 */
async function logoutPage(party: Party, idToken: string | undefined, { returnTo }: SignOutOptions) {
  const { origin } = location;
  // The provider compares it letter by letter.
  const back = returnTo && (returnTo === origin ? origin : origin + pathOnOrigin(returnTo));
  const { end_session_endpoint: endpoint } = await party.server();
  if (!endpoint) return back;
  const url = new URL(endpoint);
  url.searchParams.set("client_id", party.clientId);
  if (idToken) url.searchParams.set("id_token_hint", idToken);
  if (back) url.searchParams.set("post_logout_redirect_uri", back);
  return url.href;
}

/**
 * Logs out every tab and revokes the tokens. A page then visits the provider, to end the login there.
 *
 * @example
 * await signOut(session, { returnTo: "/" });
 */
export async function signOut(session: AnySession, options: SignOutOptions = {}): Promise<void> {
  const party = partyOf(session);
  if (!globalThis.document) return session.logout();
  leavingUntil.set(session, Infinity);
  let page: string | undefined;
  try {
    // `getTokens()` gives nothing for a login that is set aside, and the provider may still have it.
    await session.getTokens().catch(ignore);
    const { idToken } = party.internals.state();
    await session.logout();
    page = await logoutPage(party, idToken, options);
    if (page) location.assign(page);
  } finally {
    leavingUntil.set(session, page ? Date.now() + LEAVING_TIME : 0);
  }
}
