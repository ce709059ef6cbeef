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

/** Every failure that is tokenkeep's own. It never holds a token or a password. */
export class TokenkeepError extends Error {
  override name = "TokenkeepError";
  declare readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string) {
    super(message);
    this.code = code;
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
