// What the logger is told of a renewal: one line for each decision, with its reason. Failures'
// messages are masked already, and nothing else here is foreign text.
import type { Failure } from "../providers/outcome.js";
import type { Attempt, Urgency } from "../record/next-step.js";
import type { State } from "../record/state.js";

const REQUESTS: Record<Attempt, string> = {
  refresh: "renew",
  bearer: "renew with the access token",
  "set-aside": "renew with the token that was set aside",
  restore: "renew by the cookie alone",
  login: "renew by a login with `credentials`",
};

export const toSeconds = (ms: number): number => Math.ceil(ms / 1000);

function needOf(urgency: Urgency, { tokens, expires = Infinity }: State, now: number): string {
  if (urgency === "start") return "the session is starting";
  if (urgency === "forced") return "refresh() was called, or another tab has changed the cookie";
  if (!tokens) return "a call needs a token, and there is none";
  if (expires <= now) return `the access token expired ${toSeconds(now - expires)} s ago`;
  if (urgency === "early") return `the access token expires in ${toSeconds(expires - now)} s`;
  return "the server turned the access token down";
}

export function whyRenew(attempt: Attempt, urgency: Urgency, state: State, now: number): string {
  const takeover = state.claim ? ", and the last claim's holder is gone or out of time" : "";
  return `${REQUESTS[attempt]}: ${needOf(urgency, state, now)}${takeover}.`;
}

/** What a failed request has done to the tokens. */
export function whyAfter(attempt: Attempt, { verdict, message }: Failure): string {
  const sentRefreshToken = attempt === "refresh" || attempt === "set-aside";
  if (sentRefreshToken && verdict === "dead")
    return `erase the refresh token: it is proven dead. ${message}`;
  if (attempt === "refresh" && verdict === "doubtful")
    return `set aside: the refusal is no proof. ${message}`;
  if (attempt === "refresh")
    return `keep the tokens: the failure is not theirs (${verdict}). ${message}`;
  return `change no token: that try failed (${verdict}). ${message}`;
}

export function whyNoLogin(hasCredentials: boolean, areAllowed: boolean): string {
  if (!hasCredentials) return "do not log in: `credentials` gave none.";
  if (!areAllowed) return "do not log in: these `credentials` were refused before.";
  return "do not log in: another user's login may yet be renewed.";
}
