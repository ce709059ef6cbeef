// Where servers put a CSRF token.
import { cookieOfPage } from "../http/page-cookie.js";
import type { Jar } from "../providers/provider.js";
import { isPage } from "../replies/explanation.js";
import { fieldsOf } from "../replies/fields.js";
import { fitsInHeader } from "../replies/token-text.js";
import { normalize } from "../replies/words.js";

/** Best first. Whole names, since `csrf-param` and `_csrf_header` only name another field. */
// biome-ignore format: a word list
const NAMES = [
  "csrftoken", "xsrftoken", "csrf", "xsrf", "csrfmiddlewaretoken", "authenticitytoken",
  "requestverificationtoken", "antiforgerytoken", "requesttoken", "token",
];

const TAG = /<(?:input|meta)\s[^<>]*>/gi;
const ATTRIBUTE =
  /\s(?<name>[\w-]+)\s*=\s*(?:"(?<double>[^"]*)"|'(?<single>[^']*)'|(?<bare>[^\s>]+))/g;
const CHARACTER_REFERENCE = /&#(x[\da-f]+|\d+);|&amp;/gi;

function decodeHTML(text: string): string {
  return text.replace(CHARACTER_REFERENCE, (_, code?: string) =>
    code ? String.fromCharCode(Number(`0${code}`)) : "&",
  );
}

/** The names and values of a page's inputs and meta tags. A worker has no `DOMParser`, nor has Node. */
function pairsInPage(page: string): [string, unknown][] {
  return [...page.matchAll(TAG)].map(([tag]) => {
    const attributes = new Map<string, string>();
    for (const { groups: { name = "", double, single, bare = "" } = {} } of tag.matchAll(
      ATTRIBUTE,
    )) {
      attributes.set(name.toLowerCase(), decodeHTML(double ?? single ?? bare));
    }
    return [
      normalize(attributes.get("name")),
      attributes.get("value") ?? attributes.get("content"),
    ];
  });
}

/** `own` are the names that the options give the token. A body may also be only the token. */
export function tokenInBody(body: unknown, own: (string | undefined)[]): string | undefined {
  const pairs = isPage(body)
    ? pairsInPage(`${body}`)
    : fieldsOf(body).map(({ name, path, value }) => [path.length ? name : "token", value]);
  const usable = pairs.filter(([, value]) => typeof value === "string" && fitsInHeader(value));
  const names = [...own.flatMap((name) => (name ? normalize(name) : [])), ...NAMES];
  const [best] = names.flatMap((wanted) => usable.filter(([name]) => name === wanted));
  return best?.[1] as string | undefined;
}

function cookieValue(name: string, { cookies }: Jar): string | undefined {
  if (cookies) return cookies.findLast((it) => (it as { key?: string }).key === name)?.value;
  return cookieOfPage(name);
}

/** From the jar, or else from the page, which sees only the cookies of its own host. */
export function tokenInCookie(name: string, jar: Jar): string | undefined {
  const value = cookieValue(name, jar);
  try {
    const token = decodeURIComponent(value ?? "");
    return fitsInHeader(token) ? token : undefined;
  } catch {
    // A `%` that is no escape.
    return value;
  }
}
