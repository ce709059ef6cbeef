// One try of a token request.
import { check } from "../checks.js";
import { messageOf } from "../errors.js";
import { isStream, type Reply } from "../http/body.js";
import type { Fetch } from "../http/fetch.js";
import { checkGlobals } from "../http/globals.js";
import { isOffline } from "../http/online.js";
import { fetchWithinOrigin } from "../http/redirects.js";
import { pageURL, targetOf } from "../http/url.js";
import { isAboutCsrf } from "../replies/blame.js";
import { statusesIn } from "../replies/envelope.js";
import { quote } from "../replies/explanation.js";
import { within } from "../wait.js";
import { browserCookies, contextTraits, type Extras } from "./extras.js";
import { type Failure, interpret, type Outcome, type Question } from "./outcome.js";
import { replyIn, toReply } from "./result.js";
import type { Backend, TokenRequest } from "./token-request.js";
import { providerTraits, rejectedGrants } from "./traits.js";

const WAITS_FOR_ITSELF =
  " If the provider calls a client of this session, it must pass `auth: false`, or that call waits for this one.";
/** What a server answers to a request of the wrong form. A 401 may mean "no header" too. */
const FORM_STATUSES = [400, 401, 403, 404, 405, 406, 415, 422];

/** A browser drops a page's requests when the page goes. These must land: they end or set a cookie. */
function mustOutlivePage({ provider }: Backend, { kind }: TokenRequest): boolean {
  return !!pageURL() && (kind === "logout" || (kind === "refresh" && !!provider.cookie));
}

/** Where no token is expected. An API that always answers 200 says "expired" in its body. */
function isAccepted({ status, body }: Reply): boolean {
  return status < 400 && !statusesIn(body).includes(401);
}

function withAdvice(failure: Failure, reply: Reply, { provider, kind }: Question): Failure {
  const shapedBy = providerTraits.of(provider)?.shapedBy;
  if (!shapedBy || failure.verdict === "dead") return failure;
  const add = (advice: string) => ({ ...failure, message: `${failure.message} ${advice}` });
  if (isAboutCsrf(reply)) return add("The `csrf` option sends a CSRF token.");
  const mayBeForm =
    (kind === "refresh" || kind === "logout") && FORM_STATUSES.includes(reply.status);
  return mayBeForm
    ? add(`If the request has the wrong form, ${shapedBy(kind)} shapes it.`)
    : failure;
}

function outcomeOf(reply: Reply, question: Question, extras: Extras, hasJar: boolean): Outcome {
  const { kind, source, receivedAt = Date.now() } = question;
  if ((kind === "logout" || kind === "csrf") && isAccepted(reply)) {
    return { ...extras, grant: { access: "", expiry: {} }, receivedAt };
  }
  const outcome = interpret(reply, question);
  if (outcome.verdict) return withAdvice(outcome, reply, question);
  const needsCookie = hasJar && kind !== "user" && !outcome.grant.access;
  if (needsCookie && !extras.cookies?.some(({ value }) => value)) {
    return { verdict: "doubtful", message: `${source} set no cookie.`, status: reply.status };
  }
  return { ...outcome, ...extras };
}

/** It never throws. */
export async function roundTrip(
  backend: Backend,
  request: TokenRequest,
  ms: number,
): Promise<Outcome> {
  const { provider, cookies } = backend;
  const { kind, inTurn = async (run) => run() } = request;
  const extras: Extras = { cookies: request.cookies, csrf: request.csrf };
  const transport = request.openTransport?.();
  /** Where the provider last sent something through the `fetch` that it was given. */
  let target: URL | undefined;

  const secrets = () => [
    ...request.secrets,
    ...(provider.secrets ?? []),
    ...[...(request.cookies ?? []), ...(extras.cookies ?? [])].map(({ value }) => value),
  ];
  const subject = kind === "user" ? "The `user` route" : `The ${kind}`;
  const source = () =>
    target ? `${subject} at ${target.origin}${quote(target.pathname, secrets())}` : subject;

  function fetchFor({ fetch }: { fetch: Fetch }, signal: AbortSignal, onSent?: () => void): Fetch {
    const transmit: Fetch = (input, init) => {
      const sending = fetch(input, init);
      onSent?.();
      return sending;
    };
    const send = cookies?.wrap(transmit, extras) ?? transmit;
    return (input, init) => {
      target = targetOf(input) ?? target;
      const own: RequestInit = { signal };
      if (mustOutlivePage(backend, request) && !isStream(init?.body)) own.keepalive = true;
      // The next request must wait until this one has really landed, even if it is no longer wanted.
      if (own.keepalive && request.inTurn) own.signal = AbortSignal.timeout(Math.ceil(ms));
      if (cookies && provider.cookie) own.credentials = "include";
      return fetchWithinOrigin(send, input, { ...own, ...init });
    };
  }

  async function ask(signal: AbortSignal): Promise<Outcome> {
    checkGlobals(!backend.hasOwnFetch);
    const keepsCookies = cookies || backend.hasOwnFetch || pageURL();
    check(!provider.cookie || keepsCookies, "cookies", "set to use cookies outside a browser");
    const context = { fetch: fetchFor(transport ?? backend, signal, request.onSent), signal };
    contextTraits.attach(context, {
      extras,
      fetchAhead: fetchFor(transport ?? backend, signal),
      fetchUnparked: fetchFor(backend, signal),
    });
    const reply = await inTurn(() => request.send(context), signal).then(
      (result) => toReply(result, signal),
      (thrown) => replyIn(thrown, signal),
    );
    if (!target) extras.cookies = browserCookies.of(cookies)?.(reply.body) ?? extras.cookies;
    const receivedAt = transport?.receivedAt();
    const question = { provider, kind, source: source(), secrets: secrets(), receivedAt };
    return outcomeOf(reply, question, extras, !!cookies);
  }

  function failure(thrown: unknown): Failure {
    const { code, name } = Object(thrown) as { code?: unknown; name?: unknown };
    if (code === "config") return { verdict: "config", message: messageOf(thrown) };
    const advice = name === "TimeoutError" && !target ? WAITS_FOR_ITSELF : "";
    const message = `${source()} failed: ${quote(messageOf(thrown), secrets())}.${advice}`;
    const rejected = rejectedGrants.of(thrown);
    if (rejected) return { verdict: rejected.isSpent ? "dead" : "doubtful", message, status: 200 };
    const verdict = code === "login-refused" ? "doubtful" : "outage";
    return { verdict, message, isOffline: isOffline() };
  }

  const began = Date.now();
  const outcome = await within(ms, ask, request.signal).catch(failure);
  if (!outcome.verdict || outcome.status === undefined || !transport) return outcome;
  await transport.discard();
  return { ...outcome, wasParked: (transport.receivedAt() ?? began) < began };
}
