// What the caller sees of a failed call. Errors end up in logs, so none may show the token.
import axios, { type AxiosResponse, type InternalAxiosRequestConfig as Config } from "axios";
import { maskToken, withoutQuotedToken } from "../client/echo.js";
import { TokenkeepError } from "../index.js";

/** It has no `response`, so that an app which logs out on any 401 does not take it for one. */
export function toAxiosError(thrown: unknown, config: Config): unknown {
  if (!(thrown instanceof TokenkeepError)) return thrown;
  const error = new axios.AxiosError(thrown.message, thrown.code, config);
  return Object.defineProperty(error, "cause", {
    value: thrown,
    writable: true,
    configurable: true,
  });
}

// biome-ignore format: a word list
/** What apps read of an `XMLHttpRequest`, a `Request` or Node's `ClientRequest`. */
const REQUEST_FIELDS = [
  "status", "statusText", "readyState", "responseType", "responseURL", "response", "responseText",
  "method", "url", "protocol", "host", "path", "aborted", "reusedSocket",
];

/** A request object holds the headers that it has sent, except for a browser's own `XMLHttpRequest`. */
function summaryOf(request: Record<string, unknown>, token: string): object {
  const isBrowsers = "readyState" in request && !Object.keys(request).length;
  if (isBrowsers && withoutQuotedToken(request.responseURL, token) === request.responseURL) {
    return request;
  }
  const summary: Record<string, unknown> = {};
  for (const name of REQUEST_FIELDS.filter((it) => it in request)) {
    // `responseText` throws unless the response is text.
    if (name !== "responseText" || typeof request.response === "string") {
      summary[name] = withoutQuotedToken(request[name], token);
    }
  }
  const { responseUrl, statusCode } = Object(request.res);
  if (statusCode) summary.res = { statusCode, responseUrl: withoutQuotedToken(responseUrl, token) };
  return summary;
}

export function hideInResponse(response: AxiosResponse, token: string): void {
  if (response.request) response.request = summaryOf(response.request, token);
  // Some servers quote the token that they reject.
  response.data = withoutQuotedToken(response.data, token);
  response.statusText = withoutQuotedToken(response.statusText, token);
  for (const [name, value] of Object.entries(response.headers ?? {})) {
    const hidden = withoutQuotedToken(value, token);
    if (hidden !== value) response.headers[name] = hidden;
  }
}

/** An error of the network or of a redirect may have the request, or quote its URL. */
export function hideInError(error: unknown, token: string, depth = 0): void {
  if (!error || typeof error !== "object" || depth > 3) return;
  const fields = error as Record<string, unknown>;
  if (fields.request) fields.request = summaryOf(Object(fields.request), token);
  for (const name of ["message", "stack", "input"]) {
    const text = fields[name];
    const hidden = typeof text === "string" ? maskToken(text, token) : text;
    if (hidden !== text) Reflect.set(fields, name, hidden);
  }
  hideInError(fields.cause, token, depth + 1);
}
