import { ignore } from "../wait.js";

/** A response with its body parsed: JSON or a form as an object, other text as a string. */
export interface Reply<Body = unknown> {
  status: number;
  headers: Headers;
  body: Body;
}

export const MAX_BYTES = 1_000_000;

/** Decodes UTF-8, or UTF-16 as Windows saves it, and drops a byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const little = first === 0xff || second === 0;
  const big = first === 0xfe || first === 0;
  return new TextDecoder(little ? "utf-16le" : big ? "utf-16be" : "utf-8").decode(bytes);
}

/** Goes by the text itself, since servers mislabel it. */
export function parseText(raw: string): unknown {
  const text = raw.trim();
  try {
    return JSON.parse(text);
  } catch {
    const isForm = /^[\w.-]+=[^\s=]\S*$|^[\w.-]+=&\S+$/.test(text);
    return isForm ? Object.fromEntries(new URLSearchParams(text)) : text || undefined;
  }
}

export const TOO_LARGE: unique symbol = /* @__PURE__ */ Symbol();

/** The parsed body, or `TOO_LARGE` as soon as it passes `MAX_BYTES`. */
export async function readBody(response: Response, signal: AbortSignal): Promise<unknown> {
  const reader = response.body?.getReader();
  const cancel = () => void reader?.cancel().catch(ignore);
  signal.addEventListener("abort", cancel);
  const bytes: number[] = [];
  for (;;) {
    const chunk = (await reader?.read())?.value;
    if (!chunk) return parseText(decodeText(Uint8Array.from(bytes)));
    if (bytes.length + chunk.length > MAX_BYTES) {
      cancel();
      return TOO_LARGE;
    }
    for (const byte of chunk) bytes.push(byte);
  }
}

/** Frees the connection of a response that nobody will read. */
export function discard(response: Response | undefined): void {
  response?.body?.cancel().catch(ignore);
}

/** A stream can be sent only once. */
export function isStream(body: unknown): boolean {
  return body instanceof Object && ("getReader" in body || Symbol.asyncIterator in body);
}

/** A copy of a response with another body, URL or headers. */
export function rebuild(
  response: Response,
  body: BodyInit | null,
  url = response.url,
  headers: HeadersInit = response.headers,
): Response {
  const { status, statusText, redirected } = response;
  const empty = [204, 205, 304].includes(status);
  return Object.defineProperties(
    new Response(empty ? null : body, { status, statusText, headers }),
    { url: { value: url }, redirected: { value: redirected } },
  );
}
