import { messageOf } from "../errors.js";
import { type Reply, TOO_LARGE } from "../http/body.js";
import { clockOffset, retryAfter } from "../http/retry-after.js";
import { mask } from "../mask.js";
import { findExpiry } from "../replies/expiry.js";
import { type Field, fieldsOf, secretsIn } from "../replies/fields.js";
import { type Grant, readGrant } from "../replies/reader.js";
import { classify, explanationIn, isPage, type Verdict } from "../replies/verdict.js";
import type { Jar, Provider } from "./provider.js";

export interface Success extends Grant, Jar {
  code?: undefined;
  /** After a login with credentials, the fingerprint of the name in them. */
  name?: number | undefined;
}

export interface Failure {
  code: Verdict | "config";
  /** Masked, and so safe to show and to store. */
  message: string;
  retryAfter?: number;
}

export type Outcome = Success | Failure;

/** Makes foreign text fit for a message. */
export function quote(text: string, secrets: unknown[]): string {
  return mask(text.slice(0, 20_000), secrets.slice(0, 1000))
    .replace(/[\w.~+=-]{32,}/g, "***")
    .replace(/\p{Cc}+/gu, " ")
    .slice(0, 300);
}

/** Decides what a token reply means. `source` starts the message, as in "The login". */
export function interpret(
  reply: Reply,
  provider: Provider,
  isLogin: boolean,
  source: string,
  secrets: unknown[],
): Outcome {
  const { status, headers, body } = reply;
  let fields: Field[] = [];
  let code: Verdict | undefined;
  let problem = typeof body === "string" ? "It is not JSON or a token." : "It holds no token.";
  // An override that trips over an unforeseen reply leaves that reply to the rules.
  const attempt = <T>(override: () => T): T | undefined => {
    try {
      return override();
    } catch {
      return undefined;
    }
  };

  try {
    if (body === TOO_LARGE) throw "It is over 1 MB.";
    fields = fieldsOf(body);
    const refused = attempt(() => provider.isRefused?.(reply));
    const ok = status > 199 && status < 300 && !refused;
    const picked =
      ok && provider.read ? fieldsOf(attempt(() => provider.read?.(body, reply))) : fields;
    code = refused ? "login-refused" : classify(reply, fields, isLogin);

    let grant: Grant | undefined;
    if (provider.cookie !== "session") grant = ok ? readGrant(picked, headers) : undefined;
    else if (!code || (ok && refused === false))
      grant = { access: "", ...findExpiry(picked, { path: [], value: "" }) };
    if (grant) {
      const instant = grant.instant && grant.instant + clockOffset(headers);
      return { ...grant, instant };
    }

    if (isLogin && !body) code ??= "login-refused";
    if (refused === false && code === "login-refused") code = "auth-unavailable";
  } catch (thrown) {
    problem = messageOf(thrown);
    code = status > 499 ? "auth-unavailable" : undefined;
  }

  const hidden = [...secrets, ...secretsIn(fields)];
  const names = fields.slice(0, 20).map(({ path }) => path.join("."));
  // Text alone in a 2xx reply may be a token of a kind that the reader does not know.
  const words = typeof body === "string" && !code ? "" : explanationIn(fields);
  const said = isPage(body) ? "an HTML page" : body ? quote(words, hidden) : "an empty body";
  const advice = code
    ? ""
    : ` ${problem} Fields seen: ${quote(names.join(", "), hidden) || "none"}. The provider's \`read\` option can pick the token.`;
  return {
    code: code ?? "bad-token-reply",
    message: `${source} got ${status || "a redirect"}${said && `: ${said}`}.${advice}`,
    retryAfter: retryAfter(headers),
  };
}
