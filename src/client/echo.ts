// Some servers quote the token that they reject, and errors end up in logs.
import type { FetchResponse } from "ofetch";
import { rebuild } from "../http/response.js";
import { entriesOf, mask, maskedCopy, SHORTEST_TOKEN } from "../mask.js";

export function maskToken(text: string, token: string | undefined): string {
  return token && token.length >= SHORTEST_TOKEN ? mask(text, [token]) : text;
}

/** `parseResponse` may give anything, so this walks the value and does not go through JSON. */
function textsIn(root: unknown): string[] {
  const texts: string[] = [];
  const values = new Set([root]);
  for (const value of values) {
    if (typeof value === "string") texts.push(value);
    else for (const entry of entriesOf(value)) for (const part of entry) values.add(part);
  }
  return texts;
}

/** The same text or parsed JSON, or a masked copy if it quotes the token. Other values stay. */
export function withoutQuotedToken<T>(value: T, token: string): T {
  const isData = typeof value === "string" || Array.isArray(value) || value?.constructor === Object;
  const hide = (text: string) => maskToken(text, token);
  const said = isData ? textsIn(value).join("\n") : "";
  return hide(said) === said ? value : (maskedCopy(hide, value) as T);
}

/** The same response, or a masked copy if it quotes the token anywhere. */
export function withoutEcho(
  response: FetchResponse<unknown>,
  token: string | undefined,
): FetchResponse<unknown> {
  const hide = (text: string) => maskToken(text, token);
  const { url, statusText, _data } = response;
  const headers = [...response.headers];
  const said = textsIn([url, statusText, headers, _data]).join("\n");
  if (hide(said) === said) return response;
  const copy = rebuild(response, null, {
    url: hide(url),
    statusText: hide(statusText),
    headers: headers.map(([name, value]): [string, string] => [name, hide(value)]),
  });
  return Object.assign(copy, { _data: maskedCopy(hide, _data) });
}
