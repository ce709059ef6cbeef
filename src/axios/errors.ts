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

/**
 * A request object holds the headers that it has sent. This view of it has every field and method,
 * but lists none, so that a logger finds nothing to print.
 */
function viewOf(request: object, token: string): object {
  return new Proxy(
    {},
    {
      has: (_target, name) => name in request,
      getPrototypeOf: () => Object.getPrototypeOf(request),
      get(_target, name) {
        const value: unknown = Reflect.get(request, name);
        if (typeof value === "string") return maskToken(value, token);
        return typeof value === "function" && name !== "constructor" ? value.bind(request) : value;
      },
    },
  );
}

/** An interceptor may throw any response, even a success, so each has its request hidden. */
export function hideRequest(owner: { request?: unknown }, token: string): void {
  const { request } = owner;
  if (!request || typeof request !== "object") return;
  // A browser's own `XMLHttpRequest` gives no header away, and React Native's does.
  const isBrowsers = "responseURL" in request && !Object.keys(request).length;
  const url = isBrowsers ? `${request.responseURL}` : "";
  if (!isBrowsers || maskToken(url, token) !== url) owner.request = viewOf(request, token);
}

/** Some servers quote the token that they reject. */
export function hideEcho(response: AxiosResponse, token: string): void {
  response.data = withoutQuotedToken(response.data, token);
  response.statusText = withoutQuotedToken(response.statusText, token);
  for (const [name, value] of Object.entries(response.headers ?? {})) {
    const hidden = withoutQuotedToken(value, token);
    if (hidden !== value) response.headers[name] = hidden;
  }
}

const MOST_CAUSES = 3;

/** An error and each of its causes may have the config that was sent, the request, or its URL. */
export function hideInError(error: unknown, config: Config, token: string, depth = 0): void {
  if (!error || typeof error !== "object" || depth > MOST_CAUSES) return;
  const fields = error as Record<string, unknown>;
  if (fields.config) fields.config = config;
  hideRequest(fields, token);
  for (const name of ["message", "stack", "input"]) {
    const text = fields[name];
    const hidden = typeof text === "string" ? maskToken(text, token) : text;
    if (hidden !== text) Reflect.set(fields, name, hidden);
  }
  hideInError(fields.cause, config, token, depth + 1);
}
