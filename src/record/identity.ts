import type { Credentials } from "../providers/provider.js";
import { fieldsOf } from "../replies/fields.js";
import { claimsOf } from "../replies/jwt.js";
import type { State } from "./state.js";

/** Tells users apart without storing who they are. It is never given a secret. */
function fingerprint(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 16777619);
  return hash;
}

export function subjectOf(token: string | undefined): number | undefined {
  const subject = claimsOf(token ?? "")?.sub;
  return subject === undefined ? undefined : fingerprint(`${subject}`);
}

const NAMES_USER = /^(user(name|id)?|(user)?e?mail|login|account|phone|identifier|tenant(id)?)$/;

/** Splits credentials into a fingerprint of who logs in, and the rest, which is secret. */
export function splitCredentials(credentials: Credentials): { name?: number; secrets: unknown[] } {
  const names: string[] = [];
  const secrets: unknown[] = [];
  for (const { name, value } of fieldsOf(credentials)) {
    if (NAMES_USER.test(name)) names.push(`${value}`.toLowerCase());
    else if (value !== true && !/^(granttype|scope)$/.test(name)) secrets.push(value);
  }
  return { name: names.length ? fingerprint(`${names.sort()}`) : undefined, secrets };
}

/** `undefined` when nothing tells. */
export function isSameUser(a: State, b: State): boolean | undefined {
  const [first, second] = [a, b].map((it) => subjectOf(it.tokens?.access_token) ?? it.subject);
  if (first !== undefined && second !== undefined) return first === second;
  return a.name === undefined || b.name === undefined ? undefined : a.name === b.name;
}

export function loggedOutSince(earlier: State, now: State): boolean {
  return (now.logouts ?? 0) > (earlier.logouts ?? 0);
}

/**
 * Whether a call made under one state may be sent under another. A call that is held until a login
 * takes any that is not known to be another user's. Any other call needs it to be the same user's.
 */
export function mayContinue(made: State, now: State, isHeld: boolean): boolean {
  const wasLoggedOut = loggedOutSince(made, now);
  if (wasLoggedOut && (isHeld || !now.tokens)) return false;
  if (made === now || !now.tokens || !(made.tokens || isHeld)) return true;
  const isSameLogin = !wasLoggedOut && (!now.explicit || now.login === made.login);
  return isSameUser(made, now) ?? (isHeld || isSameLogin);
}
