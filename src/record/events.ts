import { compare, identityOf } from "./identity.js";
import { loggedOutSince } from "./same-user.js";
import type { State } from "./state.js";
import { sameGeneration } from "./tokens.js";

type RecordEvent = "login" | "refresh" | "logout" | "ended";

export function isNewLogin(previous: State, next: State): boolean {
  return !!next.login && next.login !== previous.login;
}

/** What has happened between two states that an instance has seen. It may have missed others. */
export function eventBetween(previous: State, next: State): RecordEvent | undefined {
  if (next.tokens) {
    if (sameGeneration(next, previous)) return undefined;
    const isOtherUser = compare(identityOf(previous), identityOf(next)) === "different";
    return !previous.tokens || isNewLogin(previous, next) || isOtherUser ? "login" : "refresh";
  }
  if (next.ended) return !previous.ended || isNewLogin(previous, next) ? "ended" : undefined;
  // A record with only a refresh token has no tokens once that is rejected. It ends a moment later.
  if (previous.tokens) return next.refused ? undefined : "logout";
  return previous.ended && loggedOutSince(previous, next) ? "logout" : undefined;
}
