import { loggedOutSince } from "./continuity.js";
import { compare, identityOf } from "./identity.js";
import type { State } from "./state.js";
import { sameIssue } from "./tokens.js";

export type News = "login" | "refresh" | "logout" | "ended";

export function isNewLogin(previous: State, next: State): boolean {
  return !!next.login && next.login !== previous.login;
}

/** What has happened between two states that a realm has seen. It may have missed others. */
export function newsBetween(previous: State, next: State): News | undefined {
  if (next.tokens) {
    if (sameIssue(next, previous)) return undefined;
    const isOtherUser = compare(identityOf(previous), identityOf(next)) === "different";
    return !previous.tokens || isNewLogin(previous, next) || isOtherUser ? "login" : "refresh";
  }
  if (next.ended) return !previous.ended || isNewLogin(previous, next) ? "ended" : undefined;
  // A record of only a refresh token has no tokens once that is refused, and ends a moment later.
  if (previous.tokens) return next.refused ? undefined : "logout";
  return previous.ended && loggedOutSince(previous, next) ? "logout" : undefined;
}
