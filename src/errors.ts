/** What went wrong, for programs to switch on. */
export type ErrorCode =
  | "login-required"
  | "login-refused"
  | "auth-unavailable"
  | "bad-token-reply"
  | "body-not-replayable"
  | "storage"
  | "circuit-open"
  | "invalid-response"
  | "config";

/** Why only a person can help. */
export type LoginRequiredReason =
  "no-tokens" | "expired" | "refresh-refused" | "credentials-refused";

/** A bundle may hold two copies of the package, and `instanceof` must know the errors of both. */
const KINDS = /* @__PURE__ */ Symbol.for("tokenkeep.error");

function isOfKind(value: unknown, kind: string): boolean {
  return !!(value as { [KINDS]?: string[] } | undefined)?.[KINDS]?.includes(kind);
}

/** Every failure that is tokenkeep's own. It never holds a token or a password. */
export class TokenkeepError extends Error {
  override name = "TokenkeepError";
  declare readonly code: ErrorCode;
  /** From `login()` or a rejected renewal: the HTTP status of the server's reply, if one came. */
  declare readonly status?: number;
  /** From `login()` or a rejected renewal: the server's own message, to show in a form. */
  declare readonly detail?: string;
  /** From `login()` or a rejected renewal: the reply, with what was sent masked. It is not enumerable. */
  declare readonly data?: unknown;

  constructor(code: ErrorCode, message: string) {
    super(message);
    this.code = code;
    const kinds =
      this instanceof LoginRequiredError ? ["tokenkeep", "login-required"] : ["tokenkeep"];
    Object.defineProperty(this, KINDS, { value: kinds });
  }

  /** A subclass of the user's own is tested as usual. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // biome-ignore lint/complexity/noThisInStatic: it is the class on the right of `instanceof`
    const type = this as object & { prototype: object };
    if (Object.prototype.isPrototypeOf.call(type.prototype, value as object)) return true;
    if (type === TokenkeepError) return isOfKind(value, "tokenkeep");
    return type === LoginRequiredError && isOfKind(value, "login-required");
  }
}

/** The call cannot be made until someone logs in. */
export class LoginRequiredError extends TokenkeepError {
  override name = "LoginRequiredError";
  declare readonly code: "login-required";
  declare readonly reason: LoginRequiredReason;

  constructor(reason: LoginRequiredReason, detail = "") {
    super("login-required", `Login required (${reason}): call session.login(). ${detail}`.trim());
    this.reason = reason;
  }
}

/** The text of anything thrown, with the system code that Node's fetch hides in `cause`. */
export function messageOf(thrown: unknown): string {
  const { message, cause } = Object(thrown) as { message?: string; cause?: { code?: string } };
  return `${message ?? thrown}${cause?.code ? ` (${cause.code})` : ""}`;
}

export function storageError(thrown: unknown): TokenkeepError {
  return thrown instanceof TokenkeepError
    ? thrown
    : new TokenkeepError("storage", `The token storage failed: ${messageOf(thrown)}`);
}
