import { createFetchError, type FetchContext, type FetchError } from "ofetch";
import { TokenkeepError } from "../errors.js";
import { mediaTypeOf } from "../http/body.js";
import { withoutEcho } from "./echo.js";

/** An RFC 9457 problem document. */
export interface Problem {
  type?: string;
  title?: string;
  status?: number;
  detail?: string;
  instance?: string;
  [extension: string]: unknown;
}

const LONGEST_DETAIL = 500;

/** Many servers send a problem as plain JSON, so its fields count as well as its media type. */
export function problemIn({ data, response }: FetchError<Problem>): Problem | undefined {
  if (!response || !data || typeof data !== "object") return undefined;
  const isLabelled = mediaTypeOf(response.headers) === "application/problem+json";
  const hasText = typeof (data.detail ?? data.title) === "string";
  return isLabelled || hasText ? data : undefined;
}

/** What the caller should see, in place of a `FetchError` as ofetch makes it. */
export function errorForCaller(thrown: FetchError, tokens: (string | undefined)[]): Error {
  const { request, options, response, cause } = thrown;
  if (cause instanceof TokenkeepError) return cause;
  const masked = response && tokens.reduce(withoutEcho, response);
  const context = { request, options, response: masked, error: cause } as FetchContext;
  const error = masked === response ? thrown : createFetchError(context);
  const problem = problemIn(error);
  const detail = problem?.detail ?? problem?.title;
  if (typeof detail === "string") error.message += `: ${detail.slice(0, LONGEST_DETAIL)}`;
  return error;
}
