import { type LoginRequiredReason, TokenkeepError } from "../errors.js";
import type { Jar, Tokens } from "../providers/provider.js";
import { VALID_TOKEN } from "../replies/reader.js";
import type { StoredRecord } from "../storage/contract.js";

export const FORMAT_VERSION = 1;

/** The right to renew. */
export interface Claim {
  id: string;
  /** The holder's name by the storage's `presence`, if it has one. */
  holder?: string | undefined;
  /** The holder's own `timeout`, after which it sends nothing more. */
  timeout: number;
}

export interface Backoff {
  failures: number;
  /** When it began, in Unix milliseconds, and how long it lasts. */
  from: number;
  duration: number;
}

/** The record's `tokenkeep` field. These names are part of the stored format. */
export interface Bookkeeping extends Jar {
  /** New with every set of tokens and every logout. A server may issue the same token twice. */
  issue?: string | undefined;
  /** New with every login. Absent if another tool wrote the tokens. */
  login?: string | undefined;
  /** The login came from `login()` or `setTokens()`, and so may be anybody's. */
  explicit?: boolean | undefined;
  logouts?: number | undefined;
  /** Fingerprints of the user: of the token's subject, and of the name that logged in. */
  subject?: number | undefined;
  name?: number | undefined;
  /** Unix milliseconds. `expires_at` alone is too coarse for tokens that live for seconds. */
  issued?: number | undefined;
  expires?: number | undefined;
  refreshField?: string | undefined;
  cookieOnly?: boolean | undefined;
  /** The server refused to renew these tokens. They may still be valid for a while. */
  refused?: boolean | undefined;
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

export function toState(record: StoredRecord | undefined): State {
  const { version, access_token, refresh_token, expires_at, tokenkeep } = record ?? {};
  if (!(Number(version ?? 0) <= FORMAT_VERSION)) {
    throw new TokenkeepError(
      "storage",
      "The stored record has a newer `version` and was left intact. Upgrade tokenkeep.",
    );
  }
  const state: State = { ...(tokenkeep as Bookkeeping), tokens: undefined };
  const hasAccess =
    typeof access_token === "string" && (VALID_TOKEN.test(access_token) || state.cookieOnly);
  const hasRefresh = refresh_token && typeof refresh_token === "string";
  if (hasAccess || hasRefresh) {
    // A refresh token that was stored on its own goes with an access token that has expired.
    const seconds = !hasAccess ? 0 : typeof expires_at === "number" ? expires_at : null;
    state.tokens = { access_token: hasAccess ? access_token : "", expires_at: seconds };
    if (hasRefresh) state.tokens.refresh_token = refresh_token;
    state.ended = undefined;
    state.expires = seconds === null ? undefined : exactExpiry(seconds, state.expires);
  }
  return state;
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
  const { issued, expires, backoff } = tokenkeep ?? {};
  const moved = { ...record };
  if (typeof expires_at === "number") {
    moved.expires_at = Math.floor((exactExpiry(expires_at, expires) + ms) / 1000);
  }
  moved.tokenkeep = {
    ...tokenkeep,
    issued: issued && issued + ms,
    expires: expires && expires + ms,
    backoff: backoff && { ...backoff, from: backoff.from + ms },
  };
  return moved;
}

/** Whether two states hold the same issue of tokens, or the same absence of them. */
export function sameIssue(a: State, b: State | undefined): boolean {
  return !!b && a.issue === b.issue && a.tokens?.access_token === b.tokens?.access_token;
}

export function isExpired({ expires = Infinity }: State): boolean {
  return Date.now() >= expires;
}

/** Due within the margin before expiry, but never in the first half of the token's life. */
export function isDue({ issued = 0, expires = Infinity }: State, margin: number): boolean {
  return Date.now() >= Math.min(expires, Math.max(expires - margin, (issued + expires) / 2));
}
