import { type OAuthParams, paramsFrom } from "../providers/oauth-client.js";
import { ignore, sleep } from "../wait.js";
import { type AnySession, clientOf, type OidcClient } from "./client.js";
import { pathOnOrigin } from "./return-to.js";

/** Options of {@link signOut}. */
export interface SignOutOptions {
  /** A page of the app's that is registered for after a logout. Default: the provider's own. */
  returnTo?: string | URL | undefined;
  /** More fields for the provider's logout page, such as Cognito's `logout_uri`. Default: none. */
  params?: OAuthParams | undefined;
}

/** A page that is still there after this has not left after all. */
const LEAVING_TIME = 10_000;

/** Besides what `logout()` waits. Once the page has left, nothing is tried again. */
const REVOCATION_WAIT = 3000;

/** `until` is in Unix milliseconds, since timers stand still in the back/forward cache. */
const latest = new WeakMap<AnySession, { work: Promise<boolean>; until: number }>();

export const isSigningOut = (session: AnySession): boolean =>
  Date.now() < (latest.get(session)?.until ?? 0);

/** OpenID Connect RP-Initiated Logout §2 */
async function logoutPage(
  client: OidcClient,
  idToken: string | undefined,
  { returnTo, params }: SignOutOptions,
) {
  const { origin } = location;
  // The provider compares it letter by letter.
  const back = returnTo && (returnTo === origin ? origin : origin + pathOnOrigin(returnTo));
  const { end_session_endpoint: endpoint } = await client.server();
  if (!endpoint) return back;
  const url = new URL(endpoint);
  url.searchParams.set("client_id", client.clientId);
  if (idToken) url.searchParams.set("id_token_hint", idToken);
  if (back) url.searchParams.set("post_logout_redirect_uri", back);
  for (const [name, value] of paramsFrom(params)) url.searchParams.append(name, value);
  return url.href;
}

/** Resolves to whether this page is leaving. */
async function endLogin(client: OidcClient, options: SignOutOptions): Promise<boolean> {
  const { session, context } = client;
  // `getTokens()` gives nothing for a login that has ended here, and the provider may still have it.
  await session.getTokens().catch(ignore);
  const { idToken } = context.store.state;
  await session.logout();
  await sleep(REVOCATION_WAIT, undefined, context.logouts.answered);
  const page = await logoutPage(client, idToken, options);
  if (page) location.assign(page);
  return !!page;
}

/**
 * Logs out every tab and revokes the tokens. A page then visits the provider, to end the login there.
 *
 * @example
 * await signOut(session, { returnTo: "/" });
 */
export async function signOut(session: AnySession, options: SignOutOptions = {}): Promise<void> {
  const client = clientOf(session);
  if (!globalThis.document) return session.logout();
  // A second click would find no ID token, and its visit would replace the first.
  const earlier = isSigningOut(session) ? latest.get(session) : undefined;
  const isSame = earlier && (earlier.until === Infinity || !client.context.store.state.tokens);
  const current = isSame ? earlier : { work: endLogin(client, options), until: Infinity };
  latest.set(session, current);
  let isLeaving = false;
  try {
    isLeaving = await current.work;
  } finally {
    current.until = isLeaving ? Date.now() + LEAVING_TIME : 0;
  }
}
