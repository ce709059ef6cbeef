// One step of the Fetch standard's "HTTP-redirect fetch", with no I/O.
import { isStream } from "./body.js";
import { isGetOrHead, methodOf } from "./methods.js";
import { parseURL } from "./url.js";

/** A redirect that was followed. */
export interface Hop {
  from: URL | undefined;
  to: URL | undefined;
  /** Absent if the transport followed by itself. It may then stand for several redirects. */
  status?: number;
}

const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
const HTTP_SCHEMES = ["http:", "https:"];
const MAX_HOPS = 20;

// biome-ignore format: a word list
/** The standard's four, and the length, which only a caller outside a browser can set. */
const BODY_HEADERS = [
  "content-encoding", "content-language", "content-location", "content-type", "content-length",
];

/** The standard names the first. A browser lets nobody set the others, and Node drops them too. */
const ORIGIN_BOUND_HEADERS = ["authorization", "proxy-authorization", "cookie", "host"];

export function crossesOrigin({ from, to }: Hop): boolean {
  return from?.origin !== to?.origin;
}

/** Where a response redirects to, as its header spells it. `null` if it is no redirect. */
export function locationOf({ status, headers }: Response): string | null {
  return REDIRECT_STATUSES.includes(status) ? headers.get("location") : null;
}

/** A header has one character for each byte, and `fetch` reads this one's bytes as UTF-8. */
export function resolveLocation(location: string, base: URL | undefined): URL | undefined {
  const bytes = Uint8Array.from(location, (character) => character.charCodeAt(0));
  return parseURL(new TextDecoder().decode(bytes), base?.href);
}

/** Why `fetch` would fail at this redirect, if it would. It quotes no URL, which may hold a token. */
export function faultOf({ to, status }: Hop, init: RequestInit, count: number): string | undefined {
  if (!to || !HTTP_SCHEMES.includes(to.protocol)) return "its Location is not an http(s) URL";
  if (to.username || to.password) return "its Location has a user in it";
  if (count >= MAX_HOPS) return `${MAX_HOPS} were followed already`;
  if (status !== 303 && isStream(init.body)) return "a stream cannot be sent twice";
  return undefined;
}

function turnsIntoGet({ status }: Hop, init: RequestInit): boolean {
  if (status === 303) return !isGetOrHead(init);
  return (status === 301 || status === 302) && methodOf(init) === "POST";
}

/** The request that follows a hop. What it drops is gone for good, even if a later hop returns. */
export function requestAfter(hop: Hop, init: RequestInit, secretHeader?: string): RequestInit {
  const headers = new Headers(init.headers);
  if (crossesOrigin(hop)) {
    for (const name of ORIGIN_BOUND_HEADERS) headers.delete(name);
    if (secretHeader) headers.delete(secretHeader);
  }
  if (!turnsIntoGet(hop, init)) return { ...init, headers };
  for (const name of BODY_HEADERS) headers.delete(name);
  return { ...init, headers, method: "GET", body: null };
}

/** The mark of a router, which redirects before any handler. */
export function changesOnlySlash(hop: Hop): boolean {
  const { from, to } = hop;
  if (!from || !to || crossesOrigin(hop) || from.search !== to.search) return false;
  return `${from.pathname}/` === to.pathname || from.pathname === `${to.pathname}/`;
}
