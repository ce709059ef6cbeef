import { type ErrorCode, messageOf, TokenkeepError } from "../errors.js";
import { type Reply, TOO_LARGE } from "../http/body.js";
import { retryAfter } from "../http/retry-after.js";
import { orUndefined } from "../or-undefined.js";
import { type Expiry, onLocalClock } from "../replies/expiry.js";
import { explanationIn, isPage, messageOfPage, quote, secretsIn } from "../replies/explanation.js";
import { type Field, fieldsOf } from "../replies/fields.js";
import {
  type NoTokens,
  readCookieResponse,
  readTokenResponse,
  readUserResponse,
  type TokenResponse,
} from "../replies/token-response.js";
import type { User } from "../replies/user.js";
import { classify, isRejection, isSuccess, type Verdict } from "../replies/verdict.js";
import type { Provider } from "./provider.js";
import type { Extras } from "./traits.js";

export type RequestKind = "login" | "refresh" | "logout" | "user" | "csrf";

export interface Success extends Extras {
  verdict?: undefined;
  tokenResponse: TokenResponse;
  /** As it came, tokens and all. It is never stored. */
  reply?: Reply;
  /** The answer of the `user` route: its body, and the user that was found in it. */
  profile?: { body: unknown; user: User | undefined } | undefined;
  /** When the reply came, in Unix milliseconds. One that the courier has cached may be hours old. */
  receivedAt: number;
  /** The `user` route found nobody for tokens that had just been issued, so it is not believed. */
  doubtsUser?: boolean | undefined;
}

export interface Failure {
  verdict: Verdict | "config";
  /** Masked, and so safe to show and to store. */
  message: string;
  /** Absent if no reply came. */
  status?: number | undefined;
  /** The reply came from the courier's cache. */
  wasCached?: boolean | undefined;
  /** The login was accepted, but the `user` route then failed. */
  mayHaveSetCookie?: boolean;
  /** The server's own message, masked. */
  detail?: string;
  /** The body is not masked, and is never stored. `secrets` must be masked before it is shown. */
  body?: unknown;
  secrets?: unknown[];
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

function codeOf(verdict: Failure["verdict"]): ErrorCode {
  if (isRejection(verdict)) return "login-refused";
  if (verdict === "unreadable") return "bad-token-reply";
  return verdict === "config" ? "config" : "auth-unavailable";
}

export function errorOf({ verdict, message }: Failure): TokenkeepError {
  return new TokenkeepError(codeOf(verdict), message);
}

function readTokens(
  reply: Reply,
  provider: Provider,
  isKnownSuccess: boolean,
): TokenResponse | NoTokens {
  const rules = { oauth: provider.traits?.oauth, isKnownSuccess };
  const body = provider.read ? orUndefined(() => provider.read?.(reply.body, reply)) : reply.body;
  if (provider.cookie !== "session") return readTokenResponse({ ...reply, body }, rules);
  // With no token to pick, `read` gives only the expiry.
  const found = readCookieResponse(reply, rules);
  const isRead = provider.read && typeof found === "object";
  return isRead
    ? readCookieResponse({ ...reply, body }, { ...rules, isKnownSuccess: true })
    : found;
}

/** A verdict, with what the reader has to add to the server's message. */
interface Finding {
  verdict: Verdict;
  problem?: string | undefined;
}

/** The provider's overrides come first. One that throws leaves the reply to the built-in rules. */
function decide(reply: Reply, fields: Field[], question: Question): TokenResponse | Finding {
  const { provider, kind, secrets } = question;
  const isLogin = kind === "login";
  // Where there are tokens, `isRefused` is written for replies that hold them.
  const override =
    kind === "user" && provider.cookie !== "session"
      ? undefined
      : orUndefined(() => provider.isRefused?.(reply));
  if (override) return { verdict: kind === "user" ? "unconfirmed" : "revoked" };

  const read = () =>
    kind === "user"
      ? readUserResponse(reply, secrets)
      : readTokens(reply, provider, override === false);
  const found = isSuccess(reply.status) ? read() : "none";
  if (found === "empty") return { verdict: "unconfirmed", problem: "Nobody is logged in." };
  if (found === "unfinished") {
    return { verdict: "unconfirmed", problem: "The login needs another step." };
  }
  if (typeof found === "object") return found;

  const verdict = classify({
    reply,
    fields,
    isLogin,
    oauth: provider.traits?.oauth,
  });
  const problem = found === "step" ? "It holds no token: the login needs another step." : undefined;
  return {
    verdict:
      override === false && (isRejection(verdict) || verdict === "ambiguous") ? "outage" : verdict,
    problem,
  };
}

function describe({ status, body }: Reply, fields: Field[], finding: Finding, question: Question) {
  const secrets = [...question.secrets, ...secretsIn(fields)];
  const isUnreadable = finding.verdict === "unreadable";
  const isText = typeof body === "string";
  // Text alone in such a reply may be a token of a kind that the reader does not know.
  const explanation =
    isText && isUnreadable && status < 300 ? "" : explanationIn(fields, !isUnreadable);
  const content = body ? quote(explanation, secrets) : "an empty body";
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
  if (isUnreadable && isSuccess(status) && !isPage(body)) {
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
    const tokenResponse = {
      ...decision,
      expiry: local(decision.expiry),
      refreshExpiry: local(decision.refreshExpiry ?? {}),
    };
    const profile = question.kind === "user" ? { body, user: decision.user } : undefined;
    return { tokenResponse, profile, reply, receivedAt };
  } catch (thrown) {
    return unreadable(messageOf(thrown));
  }
}
