// A login that has not finished may come with a token, which is for the next step only.
import { type Field, ownerOf } from "./fields.js";
import { joined, mentions, normalize, wordsOf } from "./words.js";

const SECOND_FACTORS = ["mfa", "2fa", "tfa", "two factor", "second factor", "otp"];
/** In a flag's name: `mfaRequired`, `needsOtp`, `twoFactorRedirect`. */
const DUE = ["requir", "need", "pending", "redirect"];
/** In a value: `MFA_REQUIRED` and `requires_2fa`, but not `MFA_NOT_REQUIRED`. */
const DUE_PHRASES = [
  ...joined(SECOND_FACTORS, ["requir", "pending", "challenge", "sent"]),
  ...joined(["requires", "needs", "pending", "awaiting"], SECOND_FACTORS),
  "new password required",
];
/** "No 2FA required" */
const NOT_DUE = joined(["no"], SECOND_FACTORS);
/** In a token's type: `{ token_type: "mfa" }`, `{ type: "password_reset" }`. */
const STEPS = ["reset", "csrf", "challenge", "preauth"];
/** `{ scope: "PRE_VERIFICATION_TOKEN" }` */
const STEP_SCOPES = ["mfa", "2fa", "preverificationtoken"];
/** `{ challengeName: "SMS_MFA" }`, `{ challenge: { type: "totp" } }`, `{ challenges: ["sms"] }` */
const CHALLENGES = joined(["", "auth", "mfa"], ["challenge"], ["", "s", "name", "type"]);
/** The name of a step, and not a nonce or a title. */
const CHALLENGE_NAME = /^(2?[A-Za-z_-]{2,20}|[A-Z_]+)$/;
const NO_CHALLENGE = ["none", "false", "passed", "completed", "verified"];
/** A value that is longer is a token or a text, and may hold any letters. */
const LONGEST_STATUS = 60;
// biome-ignore format: a word list
const STATUS_NAMES = [
  "status", "state", "code", "type", "result", "step", "message", "msg", "error",
];

export const isSecondFactor = (text: string): boolean => mentions(text, SECOND_FACTORS);

function isStepType({ name, value }: Field, hasRefreshToken: boolean): boolean {
  if (name === "scope") return STEP_SCOPES.includes(normalize(`${value}`));
  // Beside a refresh token, a plain `type` says how the user logged in.
  if (name !== "tokentype" && (name !== "type" || hasRefreshToken)) return false;
  const text = `${value}`;
  return mentions(text, SECOND_FACTORS) || wordsOf(text).some((word) => STEPS.includes(word));
}

function saysFactorIsDue({ name, value }: Field): boolean {
  const text = `${value}`;
  if (text === "true") return mentions(name, SECOND_FACTORS) && mentions(name, DUE);
  if (text.length > LONGEST_STATUS || !mentions(name, STATUS_NAMES)) return false;
  // `{ nextStep: "otp" }`, and `{ mfaStatus: "PENDING" }`
  if (name.endsWith("step") && isSecondFactor(text)) return true;
  if (isSecondFactor(name) && DUE.some((word) => normalize(text).startsWith(word))) return true;
  return mentions(text, DUE_PHRASES) && !mentions(text, NOT_DUE);
}

function namesChallenge(field: Field): boolean {
  const text = `${field.value ?? ""}`;
  const isWaived = Object(ownerOf(field)).required === false;
  return CHALLENGE_NAME.test(text) && !NO_CHALLENGE.includes(normalize(text)) && !isWaived;
}

/** The objects which say that nothing in them is a finished login's. */
export function unfinishedParts(fields: Field[]): Set<object | undefined> {
  const withRefresh = new Set(
    fields.filter(({ name, value }) => value && name.startsWith("refresh")).map(ownerOf),
  );
  const isUnfinished = (field: Field) =>
    saysFactorIsDue(field) || isStepType(field, withRefresh.has(ownerOf(field)));
  // Beside a refresh token, a challenge is one that has been passed, unless it names a second factor.
  const challenged = fields.flatMap((field) => {
    const owner = field.owners[field.path.findIndex((key) => CHALLENGES.includes(normalize(key)))];
    const isOpen = !withRefresh.has(owner) || isSecondFactor(`${field.value}`);
    return owner && isOpen && namesChallenge(field) ? [owner] : [];
  });
  return new Set([...fields.filter(isUnfinished).map(ownerOf), ...challenged]);
}
