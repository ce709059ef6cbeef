// Questions about the tokens in a state.
import type { Jar, Tokens } from "../providers/provider.js";
import { fingerprint } from "./identity.js";
import type { State } from "./state.js";

/** Begins the refresh token that a borrower of a session gets in place of the real one. */
export const STAND_IN = "stand-in-";

/** What a provider is given where there is only a cookie. */
export const NO_TOKENS: Tokens = { access_token: "", expires_at: null };

/** Whether two states hold the same issue of tokens, or the same absence of them. */
export function sameIssue(a: State, b: State | undefined): boolean {
  return !!b && a.issue === b.issue && a.tokens?.access_token === b.tokens?.access_token;
}

/** What a refresh or a logout has to show the server: the tokens, or those that were set aside. */
export function proofIn({ aside, tokens, cookies }: State): Jar & Pick<State, "tokens"> {
  return aside ?? { tokens, cookies };
}

/** A copy for the program or the provider. The record keeps the ID token apart. */
export function withIdToken(tokens: Tokens, { idToken }: State): Tokens {
  return { ...tokens, ...(idToken && { id_token: idToken }) };
}

export function isExpired({ expires = Infinity }: State, now: number): boolean {
  return now >= expires;
}

export function hasValidToken(state: State, now: number): boolean {
  return !!state.tokens && !isExpired(state, now);
}

/** Due within the margin before expiry, but never in the first half of the token's life. */
export function isDue(
  { issued = 0, expires = Infinity }: State,
  margin: number,
  now: number,
): boolean {
  return now >= Math.min(expires, Math.max(expires - margin, (issued + expires) / 2));
}

/** Names the tokens that a refresh would replace, and gives nothing of them away. */
export function keyOf(state: State): string | undefined {
  const { tokens } = proofIn(state);
  // A person or another tool may have stored them, and given them no `issue`.
  return tokens && `${state.issue}:${fingerprint(tokens.refresh_token ?? tokens.access_token)}`;
}

/** The keys of the tokens that these have replaced, and then their own. */
export function keysIn(state: State): string[] {
  const keys = [state.replaced, keyOf(state)].flat();
  return [...new Set(keys)].filter((key) => typeof key === "string");
}

export function isStandIn(tokens: Tokens | undefined): boolean {
  return !!tokens?.refresh_token?.startsWith(STAND_IN);
}
