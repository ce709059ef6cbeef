import { type LoginRequiredReason, TokenkeepError } from "../errors.js";
import type { Extras } from "../providers/extras.js";
import type { Jar, Tokens } from "../providers/provider.js";
import { fitsInHeader } from "../replies/token-text.js";
import type { User } from "../replies/user.js";
import type { StoredRecord } from "../storage/contract.js";

export const FORMAT_VERSION = 1;

/** The right to renew. */
export interface Claim {
  id: string;
  /** The holder's name by the storage's `presence`, if it has one. */
  holder?: string | undefined;
  /** The holder's own `timeout`, after which it sends nothing more. */
  timeout: number;
  /** When a waiter first saw it, by the name of each clock that waiters have had. */
  seen?: Record<string, number> | undefined;
  /** For how long waiters have watched it past its timeout, awake and with the storage working. */
  overdue?: number | undefined;
}

export interface Backoff {
  failures: number;
  /** When it began, in Unix milliseconds, and how long it lasts. */
  from: number;
  duration: number;
  /** The server asked for this wait. */
  asked?: boolean | undefined;
  /** No reply came. With `offline`, the device had no network at all. */
  cause?: "network" | "offline" | undefined;
  /** How many refreshes in a row the server has answered and failed, other than by a rate limit. */
  answered?: number | undefined;
}

/** What was sent in a refresh that was refused without proof. It may yet work. */
export interface SetAside extends Jar {
  tokens: Tokens;
  /** When it was set aside, in Unix milliseconds. */
  at: number;
  /** Of the tries since. It holds up nothing else. */
  backoff?: Backoff | undefined;
}

/** Fingerprints, which tell users apart without saying who they are. */
export interface Identity {
  /** Of the access token's `sub`. */
  subject?: number | undefined;
  /** Of the name that logged in. */
  name?: number | undefined;
  /** Of other claims that name a user or an organisation. */
  signs?: Record<string, number> | undefined;
}

/** The record's `tokenkeep` field. These names are part of the stored format. */
export interface Bookkeeping extends Extras, Identity {
  /** New with every set of tokens and every logout. A server may issue the same token twice. */
  issue?: string | undefined;
  /** The keys of the last few sets of tokens, oldest first. A courier may hold a reply under each. */
  replaced?: string[] | undefined;
  /** New with every login. Absent if another tool wrote the tokens. */
  login?: string | undefined;
  /** The login was not made with the session's own credentials, and so may be anybody's. */
  explicit?: boolean | undefined;
  logouts?: number | undefined;
  /** When the last of them was, in Unix milliseconds. */
  loggedOutAt?: number | undefined;
  /** Unix milliseconds. `expires_at` alone is too coarse for tokens that live for seconds. */
  issued?: number | undefined;
  expires?: number | undefined;
  refreshExpires?: number | undefined;
  /** With `remember: false`, the run of the browser that the login ends with. */
  browserSession?: string | undefined;
  refreshField?: string | undefined;
  cookieOnly?: boolean | undefined;
  /** Another tab has logged in since, so the cookie may be another user's. */
  cookieChanged?: boolean | undefined;
  /** The server refused to renew these tokens. They may still be valid for a while. */
  refused?: boolean | undefined;
  /** How the access token has fared as proof for a refresh: it works, or how often it was tried. */
  bearer?: "works" | number | undefined;
  user?: User | undefined;
  idToken?: string | undefined;
  doubtsUser?: boolean | undefined;
  aside?: SetAside | undefined;
  ended?: LoginRequiredReason | undefined;
  /** The masked message of the last failure, so that every realm can pass it on. */
  detail?: string | undefined;
  claim?: Claim | undefined;
  backoff?: Backoff | undefined;
}

/** A record, checked and ready to decide on. */
export interface State extends Bookkeeping {
  tokens?: Tokens | undefined;
}

/** `expires_at` has the last word, since people and other tools edit it. */
function exactExpiry(seconds: number, expires = Number.NaN): number {
  return Math.floor(expires / 1000) === seconds ? expires : seconds * 1000;
}

function tokensIn(record: StoredRecord, cookieOnly: boolean | undefined): Tokens | undefined {
  const { access_token, refresh_token, expires_at } = record;
  const refresh =
    refresh_token && typeof refresh_token === "string" ? { refresh_token } : undefined;
  if (typeof access_token === "string" && (fitsInHeader(access_token) || cookieOnly)) {
    const seconds = typeof expires_at === "number" ? expires_at : null;
    return { access_token, expires_at: seconds, ...refresh };
  }
  // A refresh token that was stored on its own goes with an access token that has expired.
  return refresh && { access_token: "", expires_at: 0, ...refresh };
}

/** Tokens that a person has pasted into the record are a login, which drops what was set aside. */
function stillAside(aside: SetAside | undefined, tokens: Tokens | undefined): SetAside | undefined {
  if (typeof aside?.tokens?.access_token !== "string") return undefined;
  const isPasted =
    tokens && (tokens.refresh_token || tokens.access_token !== aside.tokens.access_token);
  return isPasted ? undefined : aside;
}

export function toState(record: StoredRecord | undefined): State {
  if (!(Number(record?.version ?? 0) <= FORMAT_VERSION)) {
    throw new TokenkeepError(
      "storage",
      "The stored record has a newer `version` and was left intact. Upgrade tokenkeep.",
    );
  }
  const bookkeeping: Bookkeeping = { ...(record?.tokenkeep as Bookkeeping) };
  const tokens = tokensIn(record ?? {}, bookkeeping.cookieOnly);
  const state = { ...bookkeeping, tokens, aside: stillAside(bookkeeping.aside, tokens) };
  if (!tokens) return state;
  const { expires_at: seconds } = tokens;
  const expires = seconds === null ? undefined : exactExpiry(seconds, state.expires);
  return { ...state, ended: undefined, expires };
}

/** Fields that are not tokenkeep's stay as they are. */
export function toRecord({ tokens, ...tokenkeep }: State, previous?: StoredRecord): StoredRecord {
  const cleared = { access_token: undefined, refresh_token: undefined, expires_at: undefined };
  const ours = { version: FORMAT_VERSION, ...cleared, ...tokens, tokenkeep };
  return JSON.parse(JSON.stringify({ ...previous, ...ours }));
}

/** Moves every instant in a record, to put it on another machine's clock. */
export function shiftClock(record: StoredRecord, ms: number): StoredRecord {
  if (!ms || record.version !== FORMAT_VERSION) return record;
  const { expires_at, tokenkeep } = record as { expires_at?: unknown; tokenkeep?: Bookkeeping };
  const { issued, expires, refreshExpires, loggedOutAt, backoff, aside } = tokenkeep ?? {};
  const later = (it: Backoff | undefined) => it && { ...it, from: it.from + ms };
  const moved = { ...record };
  if (typeof expires_at === "number") {
    moved.expires_at = Math.floor((exactExpiry(expires_at, expires) + ms) / 1000);
  }
  moved.tokenkeep = {
    ...tokenkeep,
    issued: issued && issued + ms,
    expires: expires && expires + ms,
    refreshExpires: refreshExpires && refreshExpires + ms,
    loggedOutAt: loggedOutAt && loggedOutAt + ms,
    backoff: later(backoff),
    aside: aside && { ...aside, at: aside.at + ms, backoff: later(aside.backoff) },
  };
  return moved;
}
