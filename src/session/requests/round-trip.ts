// One try of a token request.
import { check } from "../../checks.js";
import { messageOf } from "../../errors.js";
import { isStream, type Reply } from "../../http/body.js";
import type { Fetch } from "../../http/fetch.js";
import { checkGlobals } from "../../http/globals.js";
import { isOffline } from "../../http/online.js";
import { fetchWithinOrigin } from "../../http/redirects.js";
import { pageURL, targetOf } from "../../http/url.js";
import { type Failure, interpret, type Outcome, type Question } from "../../providers/outcome.js";
import type { Jar, ProviderContext } from "../../providers/provider.js";
import { replyIn, toReply } from "../../providers/result.js";
import type { Extras, UnacceptedTokens } from "../../providers/traits.js";
import { isAboutCsrf } from "../../replies/blame.js";
import { statusesIn } from "../../replies/envelope.js";
import { quote } from "../../replies/explanation.js";
import { within } from "../../wait.js";
import type { Settings } from "../options.js";
import type { TokenRequest } from "./token-request.js";

const WAITS_FOR_ITSELF =
  " If the provider calls a client of this session, it must pass `auth: false`, or that call waits for this one.";
/** What a server may answer to a malformed request. A 401 may mean that a header is missing. */
const MALFORMED_STATUSES = [400, 401, 403, 404, 405, 406, 415, 422];

/** For a request that expects no token. An API that always answers 200 says "expired" in its body. */
function isAccepted({ status, body }: Reply): boolean {
  return status < 400 && !statusesIn(body).includes(401);
}

function withAdvice(failure: Failure, reply: Reply, { provider, kind }: Question): Failure {
  const shapedBy = provider.traits?.shapedBy;
  if (!shapedBy || failure.verdict === "revoked") return failure;
  const add = (advice: string) => ({ ...failure, message: `${failure.message} ${advice}` });
  if (isAboutCsrf(reply)) return add("The `csrf` option sends a CSRF token.");
  const mayBeMalformed =
    (kind === "refresh" || kind === "logout") && MALFORMED_STATUSES.includes(reply.status);
  return mayBeMalformed
    ? add(`If the request has the wrong form, ${shapedBy(kind)} shapes it.`)
    : failure;
}

function outcomeOf(reply: Reply, question: Question, extras: Extras, hasJar: boolean): Outcome {
  const { kind, source, receivedAt = Date.now() } = question;
  if ((kind === "logout" || kind === "csrf") && isAccepted(reply)) {
    return { ...extras, tokenResponse: { access: "", expiry: {} }, receivedAt };
  }
  const outcome = interpret(reply, question);
  if (outcome.verdict) return withAdvice(outcome, reply, question);
  const needsCookie = hasJar && kind !== "user" && !outcome.tokenResponse.access;
  if (needsCookie && !extras.cookies?.some(({ value }) => value)) {
    return { verdict: "unconfirmed", message: `${source} set no cookie.`, status: reply.status };
  }
  return { ...outcome, ...extras };
}

/** It never throws. */
export async function roundTrip(
  settings: Settings,
  request: TokenRequest,
  ms: number,
): Promise<Outcome> {
  const { provider, cookies, hasOwnFetch } = settings;
  const { kind, enqueue = async (send) => send() } = request;
  const extras: Extras = { cookies: request.cookies, csrf: request.csrf };
  const transport = request.openTransport?.();
  // A browser drops a page's requests when the page closes, unless they have `keepalive`.
  const mustOutlivePage =
    kind === "refresh" ? settings.hasBrowserCookie : kind === "logout" && !!pageURL();
  /** Where the provider last sent something through the `fetch` that it was given. */
  let target: URL | undefined;

  const valuesIn = (jar: Jar) => (jar.cookies ?? []).map(({ value }) => value);
  const sent = () => [...request.secrets, ...(provider.secrets ?? []), ...valuesIn(request)];
  const secrets = () => [...sent(), ...valuesIn(extras)];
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
      if (mustOutlivePage && !isStream(init?.body)) own.keepalive = true;
      // Chromium lets a `keepalive` request go on after an abort, and it still sets its cookie. So
      // the request keeps its place in the queue until it is over, even if it is no longer wanted.
      if (own.keepalive && request.enqueue) own.signal = AbortSignal.timeout(Math.ceil(ms));
      if (cookies && provider.cookie) own.credentials = "include";
      return fetchWithinOrigin(send, input, { ...own, ...init });
    };
  }

  async function ask(signal: AbortSignal): Promise<Outcome> {
    checkGlobals(!hasOwnFetch);
    const keepsCookies = cookies || hasOwnFetch || pageURL();
    check(!provider.cookie || keepsCookies, "cookies", "set to use cookies outside a browser");
    const context: ProviderContext = {
      fetch: fetchFor(transport ?? settings, signal, request.onSent),
      signal,
      internals: () => ({
        extras,
        fetchAhead: fetchFor(transport ?? settings, signal),
        fetchUncached: fetchFor(settings, signal),
      }),
    };
    const reply = await enqueue(() => request.send(context), signal).then(
      (result) => toReply(result, signal),
      (thrown) => replyIn(thrown, signal),
    );
    if (!target) extras.cookies = cookies?.traits?.cookiesOfBrowser(reply.body) ?? extras.cookies;
    const receivedAt = transport?.receivedAt();
    const question = { provider, kind, source: source(), secrets: secrets(), receivedAt };
    return outcomeOf(reply, question, extras, !!cookies);
  }

  function failure(thrown: unknown): Failure {
    const { code, name, wasRotated } = Object(thrown) as Partial<UnacceptedTokens>;
    if (code === "config") return { verdict: "config", message: messageOf(thrown) };
    const advice = name === "TimeoutError" && !target ? WAITS_FOR_ITSELF : "";
    const message = `${source()} failed: ${quote(messageOf(thrown), secrets())}.${advice}`;
    if (code !== "login-refused") return { verdict: "outage", message, isOffline: isOffline() };
    const status = wasRotated === undefined ? undefined : 200;
    return { verdict: wasRotated ? "revoked" : "unconfirmed", message, status };
  }

  const outcome = await within(ms, ask, request.signal).catch(failure);
  if (!outcome.verdict || outcome.status === undefined) return outcome;
  return { ...outcome, secrets: sent(), wasCached: await transport?.discard() };
}
