import { check } from "../checks.js";
import { messageOf } from "../errors.js";
import { type Fetch, globalFetch } from "../http/fetch.js";
import { fetchWithinOrigin } from "../http/redirects.js";
import { pageURL, targetOf } from "../http/url.js";
import { quote } from "../replies/explanation.js";
import { ignore, sleep, within } from "../wait.js";
import { type Failure, interpret, type Outcome } from "./outcome.js";
import type { CookieSupport, Jar, Provider, ProviderContext } from "./provider.js";
import { replyIn, toReply } from "./result.js";

/** A provider, and the way to its server. */
export interface Backend {
  provider: Provider;
  fetch: Fetch;
  timeout: number;
  cookies: CookieSupport | undefined;
}

export interface Limits {
  /** When the time allowed began, on the monotonic clock. Default: now. */
  startedAt?: number;
  signal?: AbortSignal;
  /** The verdicts on which the request is sent again. Default: none. */
  retryOn?: readonly Failure["verdict"][];
}

export interface TokenRequest extends Jar, Limits {
  kind: "login" | "refresh" | "logout";
  send(context: ProviderContext): unknown;
  secrets: unknown[];
}

const TRIES = 3;
const FIRST_PAUSE = 250;
/** A longer `Retry-After` is left to the back-off, so that calls fail at once and do not hang. */
const LONGEST_PAUSE = 5000;
const WAITS_FOR_ITSELF =
  " If the provider calls a client of this session, it must pass `auth: false`, or that call waits for this one.";

/** One try. It never throws. */
async function attempt(backend: Backend, request: TokenRequest, ms: number): Promise<Outcome> {
  const { provider, cookies } = backend;
  const { kind } = request;
  const jar: Jar = { cookies: request.cookies };
  const send = cookies?.wrap(backend.fetch, jar) ?? backend.fetch;
  /** Where the provider last sent something through the `fetch` that it was given. */
  let target: URL | undefined;

  const secrets = () => [
    ...request.secrets,
    ...(provider.secrets ?? []),
    ...[...(request.cookies ?? []), ...(jar.cookies ?? [])].map(({ value }) => value),
  ];
  const source = () =>
    target ? `The ${kind} at ${target.origin}${quote(target.pathname, secrets())}` : `The ${kind}`;

  async function ask(signal: AbortSignal): Promise<Outcome> {
    const keepsCookies = cookies || backend.fetch !== globalFetch || pageURL();
    check(!provider.cookie || keepsCookies, "cookies", "set to use cookies outside a browser");
    const fetch: Fetch = (input, init) => {
      target = targetOf(input) ?? target;
      return fetchWithinOrigin(send, input, { signal, ...init });
    };
    const reply = await (async () => request.send({ fetch, signal }))().then(
      (result) => toReply(result, signal),
      (thrown) => replyIn(thrown, signal),
    );
    if (kind === "logout" && reply.status < 400) return { grant: { access: "", expiry: {} } };

    const question = { provider, isLogin: kind === "login", source: source(), secrets: secrets() };
    const outcome = interpret(reply, question);
    if (outcome.verdict) return outcome;
    if (cookies && !outcome.grant.access && !jar.cookies?.some(({ value }) => value)) {
      return { verdict: "doubtful", message: `${source()} set no cookie.`, wasAnswered: true };
    }
    return { ...outcome, cookies: jar.cookies };
  }

  function failure(thrown: unknown): Failure {
    const { code, name } = Object(thrown) as { code?: unknown; name?: unknown };
    if (code === "config") return { verdict: "config", message: messageOf(thrown) };
    const advice = name === "TimeoutError" && !target ? WAITS_FOR_ITSELF : "";
    return {
      verdict: code === "login-refused" ? "doubtful" : "outage",
      message: `${source()} failed: ${quote(messageOf(thrown), secrets())}.${advice}`,
    };
  }

  return within(ms, ask, request.signal).catch(failure);
}

/** Makes one token request, with its tries. It never throws, and no secret is in its failure. */
export async function exchange(backend: Backend, request: TokenRequest): Promise<Outcome> {
  const { kind, signal, retryOn = [], startedAt = performance.now() } = request;
  const timeLeft = () => startedAt + backend.timeout - performance.now();

  let outcome: Outcome = { verdict: "outage", message: `The ${kind} failed: no time was left.` };
  // A realm that was frozen past its time must not send: another may have taken over.
  for (let tries = 1; timeLeft() > 0 && !signal?.aborted; tries++) {
    outcome = await attempt(backend, request, timeLeft());
    if (!outcome.verdict || !retryOn.includes(outcome.verdict) || tries === TRIES) break;
    const pause = Math.max(outcome.retryAfter ?? 0, FIRST_PAUSE * 2 ** (tries - 1));
    if (pause > Math.min(timeLeft(), LONGEST_PAUSE)) break;
    await sleep(pause, signal).catch(ignore);
  }
  return outcome;
}
