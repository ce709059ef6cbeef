import type { Reply } from "../http/body.js";
import { blamesCredentials, blamesToken } from "./blame.js";
import { complains, hasOnlyMessage, reportIn, statusesIn } from "./envelope.js";
import { isPage, isStatement } from "./explanation.js";
import { branchOf, type Field } from "./fields.js";
import type { OAuthRules } from "./oauth.js";
import { PROFILES } from "./token-names.js";
import { joined, mentions, normalize } from "./words.js";

/** What it means that a token request brought no token. */
export type Verdict =
  /** The server has said that what was sent will never work again, as with `invalid_grant`. */
  | "revoked"
  /** A rejection that does not say so. A gateway or a misnamed field gives the same reply. */
  | "unconfirmed"
  /** A 2xx that reports a failure in a sentence alone, which may be an outage or a rejection. */
  | "ambiguous"
  /** A temporary fault, after which the request is tried again. */
  | "outage"
  | "rate-limit"
  /** The client or its way to the server is at fault, and not the token. */
  | "client-fault"
  /** No answer to the request at all, such as a portal's page. */
  | "unreadable";

const REJECTION_STATUSES = [400, 401, 403, 422];
const TRANSIENT_STATUSES = [408, 409, 425];

const RATE_LIMITS = ["rate limit", "rate exceeded", "too many requests", "throttl", "slow down"];
/** Not "timed out" alone, which servers also say of a session. */
const TRANSIENT_FAULTS = [
  ...["temporarily unavailable", "service unavailable", "bad gateway", "overloaded"],
  ...joined(["system", "server", "service", "is", "too"], ["busy"]),
  ...joined(["request", "gateway", "connect", "connection", "query"], ["timeout", "timed out"]),
  ...["under maintenance", "for maintenance", "deadline exceeded", "network error", "繁忙"],
  // What a server passes on when it cannot reach its own database.
  ...["ECONNREFUSED", "ECONNRESET", "ETIMEDOUT", "EHOSTUNREACH", "EAI_AGAIN", "getaddrinfo"],
  ...["connection refused", "connection reset", "too many connections", "socket hang up"],
];
/** Frameworks put these on any error that was not caught, so a message about the token counts for more. */
const SERVER_ERRORS = ["internal server error", "server_error", "internal error"];
/** Servers say this of a wrong password too, so it counts for a refresh only. */
const TRY_LATER = ["try again later", "retry later"];

// biome-ignore format: a word list
/** RFC 6749 §5.2: errors about the client or its request, which say nothing of the grant. */
const CLIENT_ERRORS = [
  "invalid_client", "unauthorized_client", "unsupported_grant_type", "invalid_scope",
];

/** What a framework's own error page comes with. */
const FRAMEWORK_STATUSES = [400, 401, 403, 500];
const MOST_STATEMENTS = 20;
const LONGEST_STATEMENT = 2000;

/** A reply that holds no token, and the request that it answers. */
export interface Case {
  reply: Reply;
  fields: Field[];
  isLogin: boolean;
  oauth: OAuthRules | undefined;
}

export const isSuccess = (status: number): boolean => status >= 200 && status <= 299;

/** What the server states about the request. A user's own fields state nothing. */
function statementsIn(fields: Field[]): string[] {
  return fields
    .filter(isStatement)
    .filter(
      (field) => typeof field.value === "string" && !PROFILES.includes(branchOf(field)[0] ?? ""),
    )
    .slice(0, MOST_STATEMENTS)
    .map(({ value }) => `${value}`.slice(0, LONGEST_STATEMENT));
}

function evidenceIn({ reply: { status, body }, fields, isLogin }: Case) {
  const statements = statementsIn(fields);
  const says = (phrases: string[]) => statements.some((text) => mentions(text, phrases));
  const codes = statements.map((text) => normalize(text));
  // An API that always answers 200 puts the status in the body. To a login, it gives 500 for a
  // wrong password too.
  const inBody = isSuccess(status) && !isLogin ? statusesIn(body) : [];
  const statuses = [status, ...inBody];
  return {
    says,
    hasCode: (wanted: string[]) => wanted.some((code) => codes.includes(normalize(code))),
    isRateLimit: statuses.includes(429) || says(RATE_LIMITS),
    isTransient: says(TRANSIENT_FAULTS),
    hasTransientStatus: statuses.some((it) => TRANSIENT_STATUSES.includes(it)),
    isServerError: statuses.some((it) => it >= 500) || says(SERVER_ERRORS),
    blamesWhatWasSent: statements.some((text) =>
      isLogin ? blamesCredentials(text) : blamesToken(text, isPage(body)),
    ),
  };
}

function reportsRejection({ reply: { status, body }, isLogin }: Case): boolean {
  if (!isSuccess(status)) return REJECTION_STATUSES.includes(status);
  return !!reportIn(body) || (isLogin && (!body || complains(body)));
}

/** Classifies a reply that holds no token. The first rule that fits decides. */
export function classify(it: Case): Verdict {
  const { status, body } = it.reply;
  const evidence = evidenceIn(it);
  if (evidence.isRateLimit) return "rate-limit";
  if (evidence.isTransient) return "outage";

  // A portal or a firewall does not speak for the server. A framework's error page does.
  const isRejected = !isPage(body) && reportsRejection(it) && !evidence.isServerError;
  if (!isRejected || evidence.hasTransientStatus) {
    const mayBlame = isPage(body)
      ? FRAMEWORK_STATUSES.includes(status)
      : status >= 400 || evidence.isServerError;
    if (mayBlame && evidence.blamesWhatWasSent) return "unconfirmed";
    return evidence.isServerError || evidence.hasTransientStatus ? "outage" : "unreadable";
  }

  if (evidence.hasCode(["invalid_grant"])) return "revoked";
  if (it.isLogin) return "unconfirmed";
  if (evidence.hasCode(CLIENT_ERRORS)) return "client-fault";
  if (it.oauth && status === 403 && !it.oauth.isError(body)) return "client-fault";
  if (evidence.blamesWhatWasSent) return "unconfirmed";
  if (evidence.says(TRY_LATER)) return "outage";
  // No list of words knows every language, so any other sentence may mean that too.
  return isSuccess(status) && hasOnlyMessage(body) ? "ambiguous" : "unconfirmed";
}

export function isRejection(verdict: string | undefined): boolean {
  return verdict === "revoked" || verdict === "unconfirmed";
}

/** The verdicts after which the same request may well succeed. */
export const TRANSIENT: readonly Verdict[] = ["outage", "rate-limit"];

export function isTransient(verdict: string): boolean {
  return TRANSIENT.includes(verdict as Verdict);
}
