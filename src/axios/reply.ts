// Reads what an adapter gives, which is text or bytes that axios has not parsed yet.
import type { AxiosResponse } from "axios";
import { isUnauthorized } from "../client/expired.js";
import { MAX_BYTES, parseText } from "../http/body.js";
import { orUndefined } from "../or-undefined.js";
import type { AttachSessionOptions, AxiosReply } from "./options.js";
import type { Redirects } from "./redirects.js";

export function toHeaders(fields: object | undefined): Headers {
  const headers = new Headers();
  for (const [name, value] of Object.entries(fields ?? {})) {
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
  urlOf: () => string,
  { hops }: Redirects,
  isExpired: AttachSessionOptions["isExpired"],
): Promise<boolean> {
  const { status } = response;
  const headers = toHeaders(response.headers);
  const body = await bodyOf(response.data, headers);
  const reply: AxiosReply = {
    status,
    headers,
    body,
    data: body,
    redirected: hops.length > 0,
    // axios is slow to build the URL, and few callers read it.
    get url() {
      return hops.at(-1)?.to?.href ?? urlOf();
    },
  };
  try {
    if (isExpired) return !!(await isExpired(reply));
  } catch {
    // It may meet a reply that it was not written for, such as one with no body.
  }
  return isUnauthorized(reply, () => body);
}
