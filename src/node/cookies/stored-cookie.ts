// What can be told from the cookies in a record.
import type { Jar } from "../../providers/provider.js";
import { claimsOf } from "../../replies/jwt.js";
import { readUnixTime } from "../../replies/times.js";
import { mentions } from "../../replies/words.js";

/** A cookie as tough-cookie stores it. */
export interface StoredCookie {
  key: string;
  value?: string;
  domain: string;
  path?: string;
  hostOnly?: boolean;
  httpOnly?: boolean;
  secure?: boolean;
  sameSite?: string;
  expires?: string;
  maxAge?: number | string;
  lastAccessed?: string;
}

/** Names of cookies that outlast a login's access, or have nothing to do with it. */
const OTHER_PURPOSES = ["csrf", "xsrf", "refresh", "remember", "cf bm", "cf clearance", "awsalb"];
/** Names of the cookie that a call is known by, best first. */
const LOGIN_NAMES = [["access"], ["sess", "sid", "auth", "token", "jwt"], [""]];

export const cookiesIn = (cookies: Jar["cookies"]) => (cookies ?? []) as StoredCookie[];

/** RFC 6265 §5.3: these three make a cookie the same one. */
export const idOf = ({ key, domain, path }: StoredCookie): string => `${key};${domain};${path}`;

/** In Unix milliseconds. It is `Infinity` for one that lasts as long as a browser would be open. */
export function endOfCookie({ maxAge, expires, lastAccessed }: StoredCookie): number {
  const end =
    maxAge === undefined
      ? Date.parse(`${expires}`)
      : Date.parse(`${lastAccessed}`) + Number(maxAge) * 1000;
  return Number.isNaN(end) ? Infinity : end;
}

export function loginCookiesIn(cookies: Jar["cookies"]): StoredCookie[] {
  const all = cookiesIn(cookies).filter(
    ({ key, value }) => value && !mentions(key, OTHER_PURPOSES),
  );
  const hidden = all.filter(({ httpOnly }) => httpOnly);
  const ranks = LOGIN_NAMES.map((names) =>
    (hidden.length ? hidden : all).filter(({ key }) => mentions(key, names)),
  );
  return ranks.find((found) => found.length) ?? [];
}

/** Of several, the latest: too late costs a 401, and too early may cost the login. */
export function endOfLoginCookie(cookies: Jar["cookies"]): number | undefined {
  // A server that is shown a "remember me" cookie begins a new session by itself.
  const remembering = cookiesIn(cookies).filter(
    ({ key, value, httpOnly }) => value && httpOnly && mentions(key, ["remember"]),
  );
  const ends = [...loginCookiesIn(cookies), ...remembering].map((cookie) =>
    Math.min(endOfCookie(cookie), readUnixTime(Number(claimsOf(cookie.value)?.exp)) ?? Infinity),
  );
  const end = Math.max(...ends);
  return Number.isFinite(end) ? end : undefined;
}
