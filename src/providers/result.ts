// What a provider's function may return or throw, turned into one shape.
import { parseText, type Reply, readBody } from "../http/body.js";

/** ofetch leaves the body that it has read in `_data`. */
type ReadResponse = Response & { _data?: unknown };

/** By its shape, since it may come from another `fetch` than the global one. */
export function isResponse(value: unknown): value is ReadResponse {
  const response = value as Response | undefined;
  return typeof response?.headers?.get === "function" && "bodyUsed" in response;
}

/** A `Response`, or a reply that the provider has parsed. */
export async function toReply(result: unknown, signal: AbortSignal): Promise<Reply> {
  if (isResponse(result)) {
    const body = result.bodyUsed ? result._data : await readBody(result, signal);
    return { status: result.status, headers: result.headers, body };
  }
  const body = typeof result === "string" ? parseText(result) : result;
  return { status: 200, headers: new Headers(), body };
}

/** ofetch, ky and axios throw on an error status. The reply inside is still the server's answer. */
export async function replyIn(thrown: unknown, signal: AbortSignal): Promise<Reply> {
  const { response } = Object(thrown) as {
    response?: { status?: number; headers?: HeadersInit; data?: unknown };
  };
  if (!response?.status) throw thrown;
  if (isResponse(response as unknown)) return toReply(response, signal);
  return { status: response.status, headers: new Headers(response.headers), body: response.data };
}
