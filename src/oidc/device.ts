// The device authorization grant (RFC 8628).
import * as oauth from "oauth4webapi";
import { check } from "../checks.js";
import { messageOf, TokenkeepError } from "../errors.js";
import type { Reply } from "../http/body.js";
import { parseURL } from "../http/url.js";
import { withReply } from "../providers/login-reply.js";
import { type Form, type OAuthParams, paramsFrom } from "../providers/oauth-client.js";
import { errorOf, type Failure, interpret, type Success } from "../providers/outcome.js";
import { toReply } from "../providers/result.js";
import { isObject } from "../replies/fields.js";
import { isRejection } from "../replies/verdict.js";
import { sleep } from "../wait.js";
import { type AnySession, clientOf, type OidcClient } from "./client.js";
import { isSecure, type Server } from "./discovery.js";
import { checkIdToken } from "./id-token.js";
import { signInError } from "./sign-in-error.js";

/** What to show the person. */
export interface DeviceCode {
  /** The page to open, on any device. It has the code in it, if the provider can do that. */
  url: string;
  /** The code to enter there, or to compare. */
  code: string;
}

/** Options of {@link signInWithDevice}. */
export interface DeviceOptions {
  /** Called once. If it throws or rejects, so does the sign-in. */
  onCode(code: DeviceCode): unknown;
  /** Ends the wait. */
  signal?: AbortSignal | undefined;
  /** More fields for the request for a code. Default: none. */
  params?: OAuthParams | undefined;
}

const GRANT_TYPE = "urn:ietf:params:oauth:grant-type:device_code";
/** §3.2 and §3.5, in milliseconds. */
const DEFAULT_INTERVAL = 5000;
const SLOW_DOWN = 5000;
const LONGEST_BACKOFF = 60_000;
const FINAL_ERRORS = [
  "access_denied",
  "expired_token",
  "authorization_declined",
  "invalid_grant",
  "invalid_request",
];

function post(
  client: OidcClient,
  url: string,
  form: Form,
  extra: URLSearchParams,
  stop?: AbortSignal,
) {
  return client.ask(
    async (fetch, signal) =>
      toReply(await client.oauthClient.post(fetch, url, form, extra), signal),
    stop,
  );
}

function outcomeOf(
  { context, oauthClient }: OidcClient,
  reply: Reply,
  source: string,
  secret?: string,
) {
  const secrets = [secret, ...oauthClient.secrets];
  const outcome = interpret(reply, {
    provider: context.provider,
    kind: "login",
    source,
    secrets,
  });
  return outcome.verdict
    ? { ...outcome, error: withReply(errorOf(outcome), { ...outcome, secrets }) }
    : outcome;
}

async function askForCode(client: OidcClient, server: Server, { params, signal }: DeviceOptions) {
  const url = server.device_authorization_endpoint;
  check(url, "issuer", "a provider that has a device_authorization_endpoint");
  const extra = paramsFrom({ scope: client.scope, ...client.params, ...params });
  const source = "The request for a device code";
  const failed = (code: "auth-unavailable" | "bad-token-reply") => (thrown: unknown) => {
    signal?.throwIfAborted();
    throw new TokenkeepError(code, `${source} failed: ${messageOf(thrown)}`);
  };
  const reply = await post(client, url, {}, extra, signal).catch(failed("auth-unavailable"));
  const outcome = reply.status === 200 ? undefined : outcomeOf(client, reply, source);
  if (outcome?.verdict) throw outcome.error;

  const body = Object(reply.body);
  // Google has another name for the page, and some servers send numbers as text.
  const interval = Number(body.interval) || undefined;
  const response = Response.json({ verification_uri: body.verification_url, ...body, interval });
  return oauth
    .processDeviceAuthorizationResponse(server, { client_id: client.clientId }, response)
    .catch(failed("bad-token-reply"));
}

function toShown(issued: oauth.DeviceAuthorizationResponse): DeviceCode {
  const url = parseURL(issued.verification_uri_complete ?? issued.verification_uri);
  if (!isSecure(url))
    throw new TokenkeepError("bad-token-reply", "The verification_uri is not an https URL.");
  return { url: url.href, code: issued.user_code.replace(/\p{C}/gu, "") };
}

/** §3.5: a rejection ends the polling, whatever its message. So does a token response that cannot be used, since it has used up the code. */
function isFinal({ status, body }: Reply, { verdict }: Failure): boolean {
  if (isRejection(verdict)) return true;
  return (
    isObject(body) && (status === 200 || (status === 400 && FINAL_ERRORS.includes(`${body.error}`)))
  );
}

async function poll(
  client: OidcClient,
  server: Server,
  issued: oauth.DeviceAuthorizationResponse,
  signal: AbortSignal,
): Promise<Success> {
  const { device_code } = issued;
  const form = { grant_type: GRANT_TYPE, device_code };
  const source = "The device's sign-in";
  const began = Date.now();
  let interval = issued.interval ? issued.interval * 1000 : DEFAULT_INTERVAL;
  let outage: TokenkeepError | undefined;
  for (let pause = interval; ; ) {
    const left = began + issued.expires_in * 1000 - Date.now();
    await sleep(Math.min(pause, left), signal);
    if (left <= pause)
      throw outage ?? signInError("expired_token", "The code was not confirmed in time");
    await client.checkNoLogoutSince(began);

    const reply = await post(client, server.token_endpoint, form, client.tokenParams, signal).catch(
      (thrown) => {
        signal.throwIfAborted();
        outage = new TokenkeepError("auth-unavailable", `${source} failed: ${messageOf(thrown)}`);
      },
    );
    const { error } = Object(reply?.body) as { error?: unknown };
    if (error === "slow_down") interval += SLOW_DOWN;
    if (error === "slow_down" || error === "authorization_pending") {
      [pause, outage] = [interval, undefined];
      continue;
    }
    const outcome = reply ? outcomeOf(client, reply, source, device_code) : undefined;
    if (outcome && !outcome.verdict) return outcome;
    if (reply && outcome && isFinal(reply, outcome)) throw outcome.error;
    // An outage must not cost the code that the person may be typing.
    outage = outcome?.error ?? outage;
    pause = Math.max(Math.min(2 * pause, LONGEST_BACKOFF), interval, outcome?.retryAfter ?? 0);
  }
}

/**
 * Signs in where there is no browser: the person confirms a code on another device.
 *
 * @example
 * await signInWithDevice(session, { onCode: ({ url, code }) => console.error(`Open ${url}: ${code}`) });
 */
export async function signInWithDevice(session: AnySession, options: DeviceOptions): Promise<void> {
  const client = clientOf(session);
  check(typeof options?.onCode === "function", "onCode", "a function");
  const began = Date.now();
  const server = await client.server(options.signal);
  const issued = await askForCode(client, server, options);
  const shown = toShown(issued);

  // `onCode` may not return before its dialog is closed, so it is not waited for.
  const unshown = new AbortController();
  (async () => options.onCode(shown))().catch((thrown) => unshown.abort(thrown));
  const signal = AbortSignal.any([unshown.signal, options.signal ?? unshown.signal]);
  const success = await poll(client, server, issued, signal);
  await checkIdToken(server, client.clientId, success, { of: "device" });
  await client.checkNoLogoutSince(began);
  const date = success.reply?.headers.get("date") ?? "";
  await session.setTokens(Response.json(success.reply?.body, { headers: { date } }));
}
