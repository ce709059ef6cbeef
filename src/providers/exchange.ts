import { check } from "../checks.js";
import { messageOf } from "../errors.js";
import { parseText, type Reply, readBody } from "../http/body.js";
import { type Fetch, globalFetch } from "../http/fetch.js";
import { fetchWithinOrigin } from "../http/redirects.js";
import { pageURL, targetOf } from "../http/url.js";
import { sleep, within } from "../wait.js";
import { type Failure, interpret, type Outcome, quote } from "./outcome.js";
import type { CookieSupport, Jar, Provider, ProviderContext } from "./provider.js";

export interface Backend {
  provider: Provider;
  fetch: Fetch;
  timeout: number;
  cookies?: CookieSupport | undefined;
}

export interface TokenRequest extends Jar {
  kind: "login" | "refresh" | "logout";
  send(context: ProviderContext): unknown;
  secrets: unknown[];
  /** When the time allowed began, on the monotonic clock. Default: now. */
  startedAt?: number;
  signal?: AbortSignal;
}

const TRIES = 3;
/** A longer `Retry-After` is left to the back-off, so that calls fail at once and do not hang. */
const LONGEST_PAUSE = 5000;

/** Turns a `Response`, or a reply that the provider has parsed, into one shape. */
export async function toReply(result: unknown, signal: AbortSignal): Promise<Reply> {
  const response = result as Response & { _data?: unknown };
  if (typeof response?.headers?.get === "function" && "bodyUsed" in response) {
    const body = response.bodyUsed ? response._data : await readBody(response, signal);
    return { status: response.status, headers: response.headers, body };
  }
  const body = typeof result === "string" ? parseText(result) : result;
  return { status: 200, headers: new Headers(), body };
}

/** ofetch, ky and axios throw on an error status. The reply inside is still the server's word. */
function responseIn(thrown: unknown): unknown {
  const { response } = Object(thrown) as { response?: Response & { data?: unknown } };
  if (!response?.status) throw thrown;
  if ("bodyUsed" in (response as object)) return response;
  return {
    status: response.status,
    headers: new Headers(response.headers),
    bodyUsed: true,
    _data: response.data,
  };
}

/** Makes one token request, with retries. It never throws, and no secret is in its failure. */
export async function exchange(backend: Backend, request: TokenRequest): Promise<Outcome> {
  const { provider, cookies } = backend;
  const { kind, startedAt = performance.now() } = request;
  const timeLeft = () => startedAt + backend.timeout - performance.now();
  const jar: Jar = { cookies: request.cookies };
  const send = cookies?.wrap(backend.fetch, jar) ?? backend.fetch;
  const secrets = () => [
    ...request.secrets,
    ...(provider.secrets ?? []),
    ...(jar.cookies ?? []).map(({ value }) => value),
  ];
  let source = `The ${kind}`;

  async function attempt(signal: AbortSignal): Promise<Outcome> {
    check(
      !provider.cookie || cookies || backend.fetch !== globalFetch || pageURL(),
      "cookies",
      "set to use cookies outside a browser",
    );
    const fetch: Fetch = (input, init) => {
      const url = targetOf(input);
      if (url) source = `The ${kind} at ${url.origin}${quote(url.pathname, secrets())}`;
      return fetchWithinOrigin(send, input, { signal, ...init });
    };
    let result: unknown;
    try {
      result = await request.send({ fetch, signal });
    } catch (thrown) {
      result = responseIn(thrown);
    }
    const reply = await toReply(result, signal);
    if (kind === "logout" && reply.status < 400) return { access: "" };
    const outcome = interpret(reply, provider, kind === "login", source, secrets());
    if (outcome.code) return outcome;
    if (cookies && !outcome.access && !jar.cookies?.length) {
      return { code: "login-refused", message: `${source} set no cookie.` };
    }
    return { ...outcome, ...jar };
  }

  function failure(thrown: unknown): Failure {
    const { code } = Object(thrown) as { code?: unknown };
    if (code === "config") return { code, message: messageOf(thrown) };
    return {
      code: code === "login-refused" ? code : "auth-unavailable",
      message: `${source} failed: ${quote(messageOf(thrown), secrets())}.`,
    };
  }

  let outcome: Outcome = failure("no time was left");
  // A realm that was frozen past its time must not send: another may have taken over.
  for (let tries = 1; timeLeft() > 0 && !request.signal?.aborted; tries++) {
    outcome = await within(timeLeft(), attempt, request.signal).catch(failure);
    if (outcome.code !== "auth-unavailable" || tries === TRIES || kind === "logout") break;
    const pause = Math.max(outcome.retryAfter ?? 0, 125 * 2 ** tries);
    if (pause > Math.min(timeLeft(), LONGEST_PAUSE)) break;
    await sleep(pause, request.signal).catch(failure);
  }
  return outcome;
}
