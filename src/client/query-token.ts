// A token in the URL, for `attach: { query }`.
import { messageOf } from "../errors.js";
import { rebuild, relabel } from "../http/response.js";
import { maskToken } from "./echo.js";

const QUERY_PAIR = /([?&])([^=&\s]+)=[^&\s]*/g;

/** By hand, because `searchParams` would encode the rest of the query anew. */
function pairsWithout(url: URL, isDropped: (name: string, value: string) => boolean): string[] {
  const pairs = url.search.slice(1).split("&");
  return pairs.filter((pair) => {
    const [entry] = [...new URLSearchParams(pair)];
    return entry && !isDropped(...entry);
  });
}

function withSearch(url: URL, search: string): string {
  const copy = new URL(url.href);
  copy.search = search;
  return copy.href;
}

/** Adds the token, in place of any earlier value. */
export function addQueryToken(url: URL, name: string, token: string): string {
  const others = pairsWithout(url, (key) => key === name);
  const pair = `${encodeURIComponent(name)}=${encodeURIComponent(token)}`;
  return withSearch(url, [...others, pair].join("&"));
}

/** A redirect often repeats the query, or holds the whole URL to come back to. */
export function removeQueryToken(url: URL, name: string, token: string): string {
  const others = pairsWithout(url, (key, value) => key === name && value === token);
  const isRepeated = url.searchParams.getAll(name).includes(token);
  return withSearch(url, maskToken(isRepeated ? others.join("&") : url.search, token));
}

function hide(text: string, name: string, token: string | undefined): string {
  const key = encodeURIComponent(name);
  return maskToken(text, token).replace(QUERY_PAIR, (pair, start, found) =>
    found === key ? `${start}${key}=***` : pair,
  );
}

/** A response knows its URL, and a `FetchError` shows its response. */
export function hideInResponse(response: Response, name: string, token?: string): Response {
  const url = hide(response.url ?? "", name, token);
  // An opaque response cannot be copied, and neither can a polyfill's, which has no `body`.
  const canCopy = response.status && response.body !== undefined;
  return canCopy ? rebuild(response, response.body, { url }) : relabel(response, { url });
}

/** A network error may quote the URL. */
export function hideInError(thrown: unknown, name: string, token?: string): unknown {
  const message = messageOf(thrown);
  const hidden = hide(message, name, token);
  return hidden === message ? thrown : new TypeError(hidden);
}
