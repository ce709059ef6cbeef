// The stored record, and the form in which the session decides on it.
import { type LoginRequiredReason, TokenkeepError } from "../errors.js";
import type { Jar, Tokens } from "../providers/provider.js";
import type { Extras } from "../providers/traits.js";
import { fitsInHeader } from "../replies/token-text.js";
import type { User } from "../replies/user.js";
import type { StoredRecord } from "../storage/contract.js";

export const FORMAT_VERSION = 1;

/** The right to make a token request. One instance (a tab or a process) holds it at a time. */
export interface Lease {
  id: string;
  /** The holder's name in the storage's `presence`, if the storage has one. */
  holder?: string | undefined;
  /** The holder's own `timeout`, after which it sends nothing more. */
  timeout: number;
  /** When a waiter first saw the lease, by the name of each clock that waiters have used. */
  seen?: Record<string, number> | undefined;
  /** For how long waiters have watched it past its timeout, awake and with the storage working. */
  overdue?: number | undefined;
}

export interface Backoff {
  failures: number;
  /** When the wait began, in Unix milliseconds, and how long it lasts. */
  from: number;
  duration: number;
  /** The server asked for this wait with `Retry-After`. */
  asked?: boolean | undefined;
  /** No reply came. With `offline`, the device had no network at all. */
  cause?: "network" | "offline" | undefined;
  /** How many refreshes in a row the server has answered and failed, other than by a rate limit. */
  answered?: number | undefined;
}

/** Each route is a fingerprint of its method and URL. */
interface FailingRoutes {
  routes: number[];
  /** The routes that have worked since the first failure. Their 401 is a real expiry. */
  working: number[];
  /** The tokens that were last rejected. */
  generation: string | undefined;
}

/** Back-offs that each hold back one kind of request. `backoff.ts` has their schedules. */
export interface Throttles {
  /** Automatic logins, after the server has rejected the credentials. */
  credentials?: (Backoff & { checksum: number }) | undefined;
  /** Renewals for routes that reject new tokens too. */
  unauthorized?: (Backoff & FailingRoutes) | undefined;
  /** Requests to the `user` route, after it has said that a 403 did not end the login. */
  user?: Backoff | undefined;
}

/** What was sent in a refresh whose rejection is unconfirmed. It may still work, so it is probed. */
export interface Quarantine extends Jar {
  tokens: Tokens;
  /** When the refresh was rejected, in Unix milliseconds. */
  at: number;
  /** The back-off of the probes. It holds up no other request. */
  backoff?: Backoff | undefined;
}

/** Fingerprints, which tell users apart without saying who they are. */
export interface Identity {
  /** The fingerprint of the access token's `sub`. */
  subject?: number | undefined;
  /** The fingerprint of the name that logged in. */
  name?: number | undefined;
  /** The fingerprints of other claims that name a user or an organisation. */
  claims?: Record<string, number> | undefined;
}

/** A record, checked and ready to decide on. Its field names are part of the stored format. */
export interface State extends Extras, Identity {
  tokens?: Tokens | undefined;
  /** New with every set of tokens and every logout, since a server may issue the same token twice. */
  generation?: string | undefined;
  /** The courier's cache keys for the last few generations, oldest first. */
  replaced?: string[] | undefined;
  /** New with every login. It is absent if another tool wrote the tokens. */
  login?: string | undefined;
  /** The login was not made with the session's own credentials, and so may be anybody's. */
  explicit?: boolean | undefined;
  logouts?: number | undefined;
  /** When the last logout was, in Unix milliseconds. */
  loggedOutAt?: number | undefined;
  /** In Unix milliseconds. `expires_at` alone is too coarse for tokens that live for seconds. */
  issued?: number | undefined;
  expires?: number | undefined;
  refreshExpires?: number | undefined;
  /** With `remember: false`, the id of the browser session that the login ends with. */
  browserSession?: string | undefined;
  refreshField?: string | undefined;
  cookieOnly?: boolean | undefined;
  /** Another tab has logged in since, so the cookie may be another user's. */
  cookieChanged?: boolean | undefined;
  /** The server rejected the refresh of these tokens. They may still be valid for a while. */
  refused?: boolean | undefined;
  /** Whether the server renews on the access token alone, or else how often that was probed. */
  bearer?: "works" | number | undefined;
  user?: User | undefined;
  idToken?: string | undefined;
  /** The `user` route found nobody for tokens that had just been issued, so it is not believed. */
  doubtsUser?: boolean | undefined;
  quarantine?: Quarantine | undefined;
  ended?: LoginRequiredReason | undefined;
  /** The masked message of the last failure, so that every instance can pass it on. */
  detail?: string | undefined;
  lease?: Lease | undefined;
  /** The back-off after failures of the token endpoint. It holds back every token request. */
  backoff?: Backoff | undefined;
  throttles?: Throttles | undefined;
}

/** The record's `tokenkeep` field. Four fields are stored under other names than they have here. */
export interface StoredFields
  extends Omit<State, "tokens" | "lease" | "generation" | "quarantine" | "claims"> {
  claim?: State["lease"];
  issue?: State["generation"];
  aside?: State["quarantine"];
  signs?: State["claims"];
}

/** `expires_at` wins where the two disagree, since people and other tools edit it. */
function exactExpiry(seconds: number, expires = Number.NaN): number {
  return Math.floor(expires / 1000) === seconds ? expires : seconds * 1000;
}

function storedTokens(record: StoredRecord, cookieOnly: boolean | undefined): Tokens | undefined {
  const { access_token, refresh_token, expires_at } = record;
  const refresh =
    refresh_token && typeof refresh_token === "string" ? { refresh_token } : undefined;
  if (typeof access_token === "string" && (fitsInHeader(access_token) || cookieOnly)) {
    const seconds = typeof expires_at === "number" ? expires_at : null;
    return { access_token, expires_at: seconds, ...refresh };
  }
  // A refresh token that was stored on its own counts as a login whose access token has expired.
  return refresh && { access_token: "", expires_at: 0, ...refresh };
}

/** Tokens that a person has pasted into the record are a new login, which ends the quarantine. */
function quarantineIn(stored: Quarantine | undefined, tokens: Tokens | undefined) {
  if (typeof stored?.tokens?.access_token !== "string") return undefined;
  const isPasted =
    tokens && (tokens.refresh_token || tokens.access_token !== stored.tokens.access_token);
  return isPasted ? undefined : stored;
}

export function toState(record: StoredRecord | undefined): State {
  if (!(Number(record?.version ?? 0) <= FORMAT_VERSION)) {
    throw new TokenkeepError(
      "storage",
      "The stored record has a newer `version` and was left intact. Upgrade tokenkeep.",
    );
  }
  const stored: StoredFields = record?.tokenkeep ?? {};
  const { claim: lease, issue: generation, signs: claims, aside, ...rest } = stored;
  const tokens = storedTokens(record ?? {}, rest.cookieOnly);
  const quarantine = quarantineIn(aside, tokens);
  const state = { ...rest, lease, generation, claims, quarantine, tokens };
  if (!tokens) return state;
  const { expires_at: seconds } = tokens;
  const expires = seconds === null ? undefined : exactExpiry(seconds, state.expires);
  return { ...state, ended: undefined, expires };
}

/** Fields of the previous record that are not tokenkeep's stay as they are. */
export function toRecord(state: State, previous?: StoredRecord): StoredRecord {
  const { tokens, lease, generation, quarantine, claims, ...rest } = state;
  const tokenkeep = { ...rest, claim: lease, issue: generation, aside: quarantine, signs: claims };
  const cleared = { access_token: undefined, refresh_token: undefined, expires_at: undefined };
  const ours = { version: FORMAT_VERSION, ...cleared, ...tokens, tokenkeep };
  return JSON.parse(JSON.stringify({ ...previous, ...ours }));
}

/** Moves every instant in a record, to put it on another machine's clock. */
export function shiftClock(record: StoredRecord, ms: number): StoredRecord {
  if (!ms || record.version !== FORMAT_VERSION) return record;
  const { expires_at, tokenkeep } = record as { expires_at?: unknown; tokenkeep?: StoredFields };
  const { issued, expires, refreshExpires, loggedOutAt, backoff, aside, throttles } =
    tokenkeep ?? {};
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
    throttles:
      throttles &&
      Object.fromEntries(Object.entries(throttles).map(([name, it]) => [name, later(it)])),
  };
  return moved;
}
