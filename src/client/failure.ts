import { createFetchError, type FetchContext, FetchError } from "ofetch";
import { TokenkeepError } from "../errors.js";
import { rebuild } from "../http/body.js";
import { mask } from "../mask.js";
import { sentWith } from "./auth.js";

/** An RFC 9457 problem document. */
export interface Problem {
  type?: string;
  title?: string;
  status?: number;
  detail?: string;
  instance?: string;
  [extension: string]: unknown;
}

/** Many servers send a problem as plain JSON, so its fields count as well as its media type. */
export function problemIn({ data, response }: FetchError<Problem>): Problem | undefined {
  const isLabelled = /problem\+json/.test(`${response?.headers.get("content-type")}`);
  const hasText = typeof (data?.detail ?? data?.title) === "string";
  return typeof data === "object" && (isLabelled || hasText) ? (data ?? undefined) : undefined;
}

/** Some servers quote the token that they reject, and errors end up in logs. */
function withoutEcho(error: FetchError<unknown>): FetchError<Problem> {
  const { request, options, response, data } = error;
  const token = response && sentWith.get(response);
  const echo = JSON.stringify([data, [...(response?.headers ?? [])]]);
  if (!token || token.length < 8 || !echo.includes(token)) return error as FetchError<Problem>;
  const [_data, headers] = JSON.parse(echo.replaceAll(token, "***"));
  const masked = Object.assign(rebuild(response, null, mask(response.url, [token]), headers), {
    _data,
  });
  return createFetchError({ request, options, response: masked } as FetchContext);
}

/** Throws what the caller should see, in place of what ofetch threw. */
export function rethrow(thrown: unknown): never {
  if (!(thrown instanceof FetchError)) throw thrown;
  if (thrown.cause instanceof TokenkeepError) throw thrown.cause;
  const error = withoutEcho(thrown);
  const problem = problemIn(error);
  const detail = problem?.detail ?? problem?.title;
  if (typeof detail === "string") error.message += `: ${detail.slice(0, 500)}`;
  throw error;
}
