import { ignore } from "../wait.js";

/** A response with its body parsed: JSON or a form as an object, other text as a string. */
export interface Reply<Body = unknown> {
  status: number;
  headers: Headers;
  body: Body;
  /** Where it came from, after any redirects. Always set for `isExpired`. */
  url?: string;
  /** Always set for `isExpired`. */
  redirected?: boolean;
}

export const MAX_BYTES = 1_000_000;

/** Decodes UTF-8, or UTF-16 as Windows saves it, and drops a byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const little = first === 0xff || second === 0;
  const big = first === 0xfe || first === 0;
  return new TextDecoder(little ? "utf-16le" : big ? "utf-16be" : "utf-8").decode(bytes);
}

/** `name=value`, and no spaces. Base64 with its padding, such as `YQ==`, is not a form. */
const FORM = /^[\w.-]+=[^\s=]\S*$/;

/** Goes by the text itself, since servers mislabel it. */
export function parseText(raw: string): unknown {
  const text = raw.trim();
  try {
    return JSON.parse(text);
  } catch {
    return FORM.test(text) ? Object.fromEntries(new URLSearchParams(text)) : text || undefined;
  }
}

export const TOO_LARGE: unique symbol = /* @__PURE__ */ Symbol();

function join(chunks: Uint8Array[], length: number): Uint8Array {
  const bytes = new Uint8Array(length);
  let offset = 0;
  for (const chunk of chunks) {
    bytes.set(chunk, offset);
    offset += chunk.length;
  }
  return bytes;
}

/** A polyfill's response has no stream, or one of Node's. A stand-in for one may have no body at all. */
async function readUnstreamed(response: Response): Promise<unknown> {
  const text = (await response.text?.()) ?? "";
  return text.length > MAX_BYTES ? TOO_LARGE : parseText(text);
}

/** The parsed body, or `TOO_LARGE` as soon as it passes `MAX_BYTES`. */
export async function readBody(response: Response, signal: AbortSignal): Promise<unknown> {
  if (!response.body?.getReader) return readUnstreamed(response);
  const reader = response.body.getReader();
  const cancel = () => void reader.cancel().catch(ignore);
  signal.addEventListener("abort", cancel);
  const chunks: Uint8Array[] = [];
  let length = 0;
  for (;;) {
    const chunk = (await reader.read()).value;
    if (!chunk) return parseText(decodeText(join(chunks, length)));
    chunks.push(chunk);
    length += chunk.length;
    if (length > MAX_BYTES) {
      cancel();
      return TOO_LARGE;
    }
  }
}

/** Frees the connection of a response that nobody will read. */
export function discard(response: Response | undefined): void {
  response?.body?.cancel?.().catch(ignore);
}

/** A stream can be sent only once. */
export function isStream(body: unknown): boolean {
  return body instanceof Object && ("getReader" in body || Symbol.asyncIterator in body);
}

/** `Content-Type` without its parameters, in lower case. Empty if there is none. */
export function mediaTypeOf(headers: Headers): string {
  const [type = ""] = (headers.get("content-type") ?? "").split(";");
  return type.trim().toLowerCase();
}
