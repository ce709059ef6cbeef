import { type ErrorCode, messageOf, TokenkeepError } from "../errors.js";
import { type Reply, TOO_LARGE } from "../http/body.js";
import { retryAfter } from "../http/retry-after.js";
import { type Expiry, onLocalClock } from "../replies/expiry.js";
import { explanationIn, isPage, messageOfPage, quote, secretsIn } from "../replies/explanation.js";
import { type Field, fieldsOf } from "../replies/fields.js";
import {
  type Grant,
  type NoGrant,
  readCookieGrant,
  readGrant,
  readUserGrant,
} from "../replies/grant.js";
import { isRefused, judge, type Verdict } from "../replies/verdict.js";
import type { Extras } from "./extras.js";
import type { Provider } from "./provider.js";
import { providerTraits } from "./traits.js";

export type RequestKind = "login" | "refresh" | "logout" | "user" | "csrf";

export interface Success extends Extras {
  verdict?: undefined;
  grant: Grant;
  /** As it came, tokens and all. It is never stored. */
  reply?: Reply;
  /** Of the `user` route's reply. */
  userBody?: unknown;
  /** When the reply came, in Unix milliseconds. One that a courier has parked may be hours old. */
  receivedAt: number;
  /** The `user` route said nobody of tokens that had just been issued, so it is not to be believed. */
  doubtsUser?: boolean | undefined;
}

export interface Failure {
  verdict: Verdict | "config";
  /** Masked, and so safe to show and to store. */
  message: string;
  /** Absent if no reply came. */
  status?: number;
  /** The reply came before it was asked for: a courier had kept it. */
  wasParked?: boolean;
  /** The login itself was accepted, and what failed was the question of whose it is. */
  mayHaveSetCookie?: boolean;
  /** The server's words alone, masked. */
  detail?: string;
  /** Not masked, and never stored. */
  body?: unknown;
  /** No reply came because the device has no network. */
  isOffline?: boolean;
  retryAfter?: number;
}

/** How a token request ended. */
export type Outcome = Success | Failure;

/** The request that a reply answers. */
export interface Question {
  provider: Provider;
  kind: RequestKind;
  /** Starts the message, as in "The login". */
  source: string;
  secrets: unknown[];
  /** Default: now. */
  receivedAt?: number | undefined;
}

const FULL_STOP = /\.?$/;

const ERROR_CODES: Record<Failure["verdict"], ErrorCode> = {
  dead: "login-refused",
  doubtful: "login-refused",
  outage: "auth-unavailable",
  "rate-limit": "auth-unavailable",
  "client-fault": "auth-unavailable",
  unreadable: "bad-token-reply",
  config: "config",
};

export function errorOf({ verdict, message }: Failure): TokenkeepError {
  return new TokenkeepError(ERROR_CODES[verdict], message);
}

/** An override that trips over an unforeseen reply leaves that reply to the rules. */
function consult<T>(override: () => T): T | undefined {
  try {
    return override();
  } catch {
    return undefined;
  }
}

function grantIn(reply: Reply, provider: Provider, isVouchedFor: boolean): Grant | NoGrant {
  const rules = { isOAuth: !!providerTraits.of(provider)?.isOAuth, isVouchedFor };
  const body = provider.read ? consult(() => provider.read?.(reply.body, reply)) : reply.body;
  if (provider.cookie !== "session") return readGrant({ ...reply, body }, rules);
  // With no token to pick, `read` gives only the expiry.
  const grant = readCookieGrant(reply, rules);
  const isRead = provider.read && typeof grant === "object";
  return isRead ? readCookieGrant({ ...reply, body }, { ...rules, isVouchedFor: true }) : grant;
}

/** A verdict, with what the reader has to add to the server's words. */
interface Finding {
  verdict: Verdict;
  problem?: string | undefined;
}

/** The provider's overrides come first. */
function decide(reply: Reply, fields: Field[], question: Question): Grant | Finding {
  const { provider, kind, secrets } = question;
  const isLogin = kind === "login";
  // Where there are tokens, `isRefused` is written for replies that hold them.
  const refusal =
    kind === "user" && provider.cookie !== "session"
      ? undefined
      : consult(() => provider.isRefused?.(reply));
  if (refusal) return { verdict: kind === "user" ? "doubtful" : "dead" };

  const isSuccess = reply.status >= 200 && reply.status <= 299;
  const read = () =>
    kind === "user" ? readUserGrant(reply, secrets) : grantIn(reply, provider, refusal === false);
  const grant = isSuccess ? read() : "none";
  if (grant === "empty") return { verdict: "doubtful", problem: "Nobody is logged in." };
  if (grant === "unfinished") {
    return { verdict: "doubtful", problem: "The login needs another step." };
  }
  if (typeof grant === "object") return grant;

  const verdict = judge({
    reply,
    fields,
    isLogin,
    isOAuth: !!providerTraits.of(provider)?.isOAuth,
  });
  const problem = grant === "step" ? "It holds no token: the login needs another step." : undefined;
  return { verdict: refusal === false && isRefused(verdict) ? "outage" : verdict, problem };
}

function describe({ status, body }: Reply, fields: Field[], finding: Finding, question: Question) {
  const secrets = [...question.secrets, ...secretsIn(fields)];
  const isUnreadable = finding.verdict === "unreadable";
  const isText = typeof body === "string";
  // Text alone in such a reply may be a token of a kind that the reader does not know.
  const words = isText && isUnreadable && status < 300 ? "" : explanationIn(fields, !isUnreadable);
  const content = body ? quote(words, secrets) : "an empty body";
  const onPage = isPage(body) && status >= 400 ? quote(messageOfPage(`${body}`), secrets) : "";
  const said = isPage(body) ? `an HTML page${onPage && ` that says "${onPage}"`}` : content;
  const sentences = [
    `${question.source} got ${status || "a redirect"}${said && `: ${said}`}`.replace(
      FULL_STOP,
      ".",
    ),
  ];

  if (finding.problem) sentences.push(finding.problem);
  else if (isUnreadable)
    sentences.push(isText ? "It is not JSON or a token." : "It holds no token.");
  if (isUnreadable && status >= 200 && status <= 299 && !isPage(body)) {
    const names = fields.slice(0, 20).map(({ path }) => path.join("."));
    sentences.push(`Fields seen: ${quote(names.join(", "), secrets) || "none"}.`);
    sentences.push("The provider's `read` option can pick the token.");
  }
  return { message: sentences.join(" "), detail: isPage(body) || !body ? onPage : content };
}

/** Decides what a token reply means. It never throws, and no secret is in its failure. */
export function interpret(reply: Reply, question: Question): Outcome {
  const { status, headers, body } = reply;
  let fields: Field[] = [];
  const failure = (finding: Finding): Failure => ({
    verdict: finding.verdict,
    ...describe(reply, fields, finding, question),
    body: fields.length ? body : undefined,
    status,
    retryAfter: retryAfter(headers),
  });
  const unreadable = (problem: string) =>
    failure({ verdict: status >= 500 ? "outage" : "unreadable", problem });

  if (body === TOO_LARGE) return unreadable("It is over 1 MB.");
  try {
    fields = fieldsOf(body);
    const decision = decide(reply, fields, question);
    if (!("access" in decision)) return failure(decision);
    const { receivedAt = Date.now() } = question;
    const local = (it: Expiry) => onLocalClock(it, headers.get("date"), receivedAt);
    const grant = {
      ...decision,
      expiry: local(decision.expiry),
      refreshExpiry: local(decision.refreshExpiry ?? {}),
    };
    // Two sources may number their users differently, so where there is a route, it alone counts.
    const defers = question.kind !== "user" && providerTraits.of(question.provider)?.askUser;
    const users = defers && { user: undefined, userInReply: grant.user };
    return { grant: { ...grant, ...users }, reply, receivedAt };
  } catch (thrown) {
    return unreadable(messageOf(thrown));
  }
}
