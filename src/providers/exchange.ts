import { check } from "../checks.js";
import { messageOf } from "../errors.js";
import { isStream, type Reply } from "../http/body.js";
import { type Fetch, globalFetch } from "../http/fetch.js";
import { isOffline } from "../http/online.js";
import { fetchWithinOrigin } from "../http/redirects.js";
import { pageURL, targetOf } from "../http/url.js";
import { statusesIn } from "../replies/envelope.js";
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

/** Another way to the server, for one try. */
export interface Transport {
  fetch: Fetch;
  /** When the reply came, if that was before it was asked for. */
  receivedAt(): number | undefined;
  /** The reply was a failure, so the next try must not be given the same one. */
  discard(): Promise<void>;
}

export interface Limits {
  /** When the time allowed began, on the monotonic clock. Default: now. */
  startedAt?: number;
  signal?: AbortSignal | undefined;
  /** The verdicts on which the request is sent again. Default: none. */
  retryOn?: readonly Failure["verdict"][];
  openTransport?: (() => Transport) | undefined;
  /** Runs each try when its turn has come. Default: at once. */
  inTurn?: ((send: () => unknown, signal: AbortSignal) => Promise<unknown>) | undefined;
  /** Called when a request has been handed to `fetch`. */
  onSent?: (() => void) | undefined;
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

/** A browser drops a page's requests when the page goes. These must land: they end or set a cookie. */
function mustOutlivePage({ provider }: Backend, { kind }: TokenRequest): boolean {
  return !!pageURL() && (kind === "logout" || (kind === "refresh" && !!provider.cookie));
}

/** A reply to a logout holds no token. An API that always answers 200 says "expired" in its body. */
function isLogoutAccepted({ status, body }: Reply): boolean {
  return status < 400 && !statusesIn(body).includes(401);
}

/** One try. It never throws. */
async function attempt(backend: Backend, request: TokenRequest, ms: number): Promise<Outcome> {
  const { provider, cookies } = backend;
  const { kind, inTurn = async (run) => run() } = request;
  const jar: Jar = { cookies: request.cookies };
  const transport = request.openTransport?.();
  const transmit: Fetch = (input, init) => {
    const { fetch } = transport ?? backend;
    const sending = fetch(input, init);
    request.onSent?.();
    return sending;
  };
  const send = cookies?.wrap(transmit, jar) ?? transmit;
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
      const keepalive = mustOutlivePage(backend, request) && !isStream(init?.body);
      return fetchWithinOrigin(send, input, { signal, ...(keepalive && { keepalive }), ...init });
    };
    const reply = await inTurn(() => request.send({ fetch, signal }), signal).then(
      (result) => toReply(result, signal),
      (thrown) => replyIn(thrown, signal),
    );
    const receivedAt = transport?.receivedAt() ?? Date.now();
    if (kind === "logout" && isLogoutAccepted(reply)) {
      return { grant: { access: "", expiry: {} }, receivedAt };
    }

    const question = { provider, isLogin: kind === "login", source: source(), secrets: secrets() };
    const outcome = interpret(reply, { ...question, receivedAt });
    if (outcome.verdict) return outcome;
    if (cookies && !outcome.grant.access && !jar.cookies?.some(({ value }) => value)) {
      return { verdict: "doubtful", message: `${source()} set no cookie.`, status: reply.status };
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
      isOffline: isOffline(),
    };
  }

  const outcome = await within(ms, ask, request.signal).catch(failure);
  if (outcome.verdict && outcome.status !== undefined) await transport?.discard();
  return outcome;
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
