// The rules that hold only for a server that follows RFC 6749. They ship with the OAuth providers.
import type { Field } from "./fields.js";
import { EXPLICIT_NAMES } from "./token-names.js";

/** The codes that an OAuth server gives with a 403. A firewall gives none of them. */
const ERROR_CODES = [
  ...["invalid_request", "invalid_token", "expired_token", "access_denied"],
  ...["login_required", "interaction_required", "consent_required", "mfa_required"],
];

export const OAUTH_RULES = {
  /** §5.1: with `access_token` at the top level, nothing deeper is looked at. */
  standardFields(fields: Field[]): Field[] | undefined {
    const top = fields.filter(({ path }) => path.length === 1);
    const access = top.find(({ path, value }) => path[0] === "access_token" && value);
    if (!access) return undefined;
    return top.filter((field) => field === access || !EXPLICIT_NAMES.includes(field.name));
  },
  /** Whether the body is an error response as in §5.2. */
  isError(body: unknown): boolean {
    const { error, error_description } = Object(body) as Record<string, unknown>;
    return ERROR_CODES.includes(`${error}`) || (!!error && !!error_description);
  },
};

export type OAuthRules = typeof OAUTH_RULES;
