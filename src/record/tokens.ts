// Questions about the tokens in a state.
import type { Jar, Tokens } from "../providers/provider.js";
import { claimsOf } from "../replies/jwt.js";
import { readUnixTime } from "../replies/times.js";
import { fingerprint } from "./identity.js";
import type { State } from "./state.js";

/** The Playwright fixtures give a page a placeholder that starts with this, as its refresh token. */
export const PLACEHOLDER_PREFIX = "stand-in-";

/** What a provider is given where there is only a cookie. */
export const NO_TOKENS: Tokens = { access_token: "", expires_at: null };

/** The most by which the clocks of well-kept servers differ. */
export const CLOCK_SKEW = 10_000;

/** Whether two states hold the same generation of tokens, or both hold none since the same logout. */
export function sameGeneration(a: State, b: State | undefined): boolean {
  return !!b && a.generation === b.generation && a.tokens?.access_token === b.tokens?.access_token;
}

/** What a refresh or a logout sends to the server: the quarantined tokens, or else the current ones. */
export function tokensToSend({ quarantine, tokens, cookies }: State): Jar & Pick<State, "tokens"> {
  return quarantine ?? { tokens, cookies };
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

/** A renewal is due within the margin before expiry, but never in the first half of the token's life. */
export function isDue(
  { issued = 0, expires = Infinity }: State,
  margin: number,
  now: number,
): boolean {
  return now >= Math.min(expires, Math.max(expires - margin, (issued + expires) / 2));
}

/**
 * For how long after the instant `at` a JWT is not yet valid, by its `nbf` (RFC 7519 §4.1.5).
 * `date` is the `Date` header of the server that judges the token, if that can be read.
 */
export function timeUntilValid(
  state: State,
  kind: "access_token" | "refresh_token",
  at: number,
  date?: string | null,
): number {
  const claims = claimsOf(state.tokens?.[kind]);
  const [nbf = 0, iat = nbf] = [claims?.nbf, claims?.iat].map((it) => readUnixTime(Number(it)));
  // A token that seems to have been issued long after it arrived shows that this clock is behind.
  const behind = iat - (state.issued ?? at);
  const serverTime = Date.parse(date ?? "") || at + (behind > CLOCK_SKEW ? behind : 0);
  return Math.max(0, nbf - serverTime);
}

/** The courier's cache key for a refresh of these tokens. It gives nothing of them away. */
export function keyOf(state: State): string | undefined {
  const { tokens } = tokensToSend(state);
  // A person or another tool may have stored the tokens, and given them no generation.
  const token = tokens?.refresh_token ?? tokens?.access_token;
  return token === undefined ? undefined : `${state.generation}:${fingerprint(token)}`;
}

/** The cache keys of the tokens that these have replaced, and then their own. */
export function keysIn(state: State): string[] {
  const keys = [state.replaced, keyOf(state)].flat();
  return [...new Set(keys)].filter((key) => typeof key === "string");
}

export function isPlaceholder(tokens: Tokens | undefined): boolean {
  return !!tokens?.refresh_token?.startsWith(PLACEHOLDER_PREFIX);
}
