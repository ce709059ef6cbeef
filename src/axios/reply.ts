// Reads what an adapter gives, which is text or bytes that axios has not parsed yet.
import type { AxiosResponse } from "axios";
import { isUnauthorized } from "../client/expired.js";
import { MAX_BYTES, parseText } from "../http/body.js";
import { orUndefined } from "../or-undefined.js";
import type { AttachSessionOptions } from "./options.js";
import type { Redirects } from "./redirects.js";

function headersOf(response: AxiosResponse): Headers {
  const headers = new Headers();
  for (const [name, value] of Object.entries(response.headers ?? {})) {
    // A mock may give a header that `Headers` does not take.
    orUndefined(() => headers.append(name, `${value}`));
  }
  return headers;
}

/** An API that always answers 200 reports an expiry as JSON, even to a request for a download. */
async function bodyOf(data: unknown, headers: Headers): Promise<unknown> {
  if (typeof data === "string") return data.length > MAX_BYTES ? undefined : parseText(data);
  const { size, byteLength = size, pipe, getReader } = Object(data);
  if (typeof (pipe ?? getReader) === "function") return undefined;
  const isBytes = "byteLength" in Object(data) || (globalThis.Blob && data instanceof Blob);
  if (!isBytes) return data;
  const isJSON = headers.get("content-type")?.includes("json");
  if (!isJSON || byteLength > MAX_BYTES) return undefined;
  return parseText(await new Response(data as BodyInit).text());
}

/** The app's `isExpired` replaces the default rule, unless it throws. */
export async function saysExpired(
  response: AxiosResponse,
  url: string,
  { hops }: Redirects,
  isExpired: AttachSessionOptions["isExpired"],
): Promise<boolean> {
  const { status } = response;
  const headers = headersOf(response);
  const body = await bodyOf(response.data, headers);
  const lastURL = hops.at(-1)?.to?.href ?? url;
  const reply = { status, headers, body, data: body, url: lastURL, redirected: hops.length > 0 };
  const answer = isExpired && orUndefined(() => !!isExpired(reply));
  return answer ?? isUnauthorized(reply, () => body);
}
